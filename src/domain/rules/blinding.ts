// What a rule does reveals what it read. So nothing that it does may be open to someone who cannot read all of that.
import { CONTACT, facesParticipant, isRestricted, UNTAGGED_ONLY, UNTAGGED } from '../design/tags.js';
import type { Assignment, Step } from './bind.js';
import { PARTICIPANT } from './message.js';
import { RuleFault, type RuleSource } from './model.js';
import { nameOf, tagsOf, type Reference } from './references.js';

const isTagged = (reference: Reference): boolean => !!reference.item && isRestricted(reference.item);

/** Whether it reads anything tagged, or contact data. */
export const readsRestricted = ({ inputs }: Assignment): boolean => inputs.some(isTagged);

/** A form's own tag, which comes first, keeps staff from a form that faces the participant, but not the participant. */
const participantReads = (reference: Reference): boolean =>
  !!reference.item &&
  facesParticipant(reference.form) &&
  tagsOf(reference)
    .slice(1)
    .every((tag) => tag === CONTACT);

function checkOutput(inputs: Reference[], output: Reference, part: string): void {
  const open = output.item?.accessTags ?? UNTAGGED_ONLY;
  for (const input of inputs) {
    if (isTagged(input) && participantReads(output) && !participantReads(input))
      throw new RuleFault(
        `It would reveal ${nameOf(input)} to the participant through ${nameOf(output)}.`,
        part,
      );
    const missing = tagsOf(input).find((tag) => !open.includes(tag));
    if (missing === undefined) continue;
    const why =
      missing === UNTAGGED ? 'is on a tagged form, and the other is not' : `lacks its tag "${missing}"`;
    throw new RuleFault(`It would reveal ${nameOf(input)} through ${nameOf(output)}, which ${why}.`, part);
  }
}

function checkStep(source: RuleSource, assignment: Assignment, { action, destination, output }: Step): void {
  const part = destination?.oid ?? source.target;
  if (output) checkOutput(assignment.inputs, output, part);
  const restricted = assignment.inputs.find(isTagged);
  if (!restricted) return;
  const refuse = (what: string): RuleFault =>
    new RuleFault(`It reads ${nameOf(restricted)}, which is restricted, so it cannot ${what}.`, part);
  // Other recipients are decided when the mail is due, on the roles that they hold then.
  if (action.recipients?.includes(PARTICIPANT)) throw refuse('write to the participant');
  if (action.kind !== 'INSERT') return;
  // Whether the rule had added a row would show in the form's verification.
  if (output?.item?.group.repeating) throw refuse('insert into a repeating group');
  // Such a rule writes on every run, so that nobody can tell when it was true. That would clear signatures daily.
  if (source.hour !== undefined) throw refuse('insert on a schedule');
}

export function checkBlinding(source: RuleSource, assignment: Assignment): void {
  for (const step of assignment.steps) checkStep(source, assignment, step);
}
