// A rule's actions reveal the values that it read. These checks ensure that only users who may read all of a rule's
// inputs can see its effects.
import { CONTACT, facesParticipant, isRestricted, UNTAGGED_ONLY, UNTAGGED } from '../design/tags.js';
import type { Assignment, RuleStep } from './bind.js';
import { PARTICIPANT } from './message.js';
import { RuleError, type RuleSource } from './model.js';
import { nameOf, tagsOf, type Reference } from './references.js';

const isTagged = (reference: Reference): boolean => !!reference.item && isRestricted(reference.item);

/** Whether the rule reads a tagged item or contact data. */
export const readsRestricted = ({ inputs }: Assignment): boolean => inputs.some(isTagged);

/**
 * Whether the participant can read the item. The first tag is the form's own and is skipped: on a participant-facing
 * form it restricts staff, but not the participant.
 */
const isReadableByParticipant = (reference: Reference): boolean =>
  !!reference.item &&
  facesParticipant(reference.form) &&
  tagsOf(reference)
    .slice(1)
    .every((tag) => tag === CONTACT);

/** Throws unless everyone who can read `output` can also read all of `inputs`. */
function checkOutput(inputs: Reference[], output: Reference, part: string): void {
  const outputTags = output.item?.accessTags ?? UNTAGGED_ONLY;
  for (const input of inputs) {
    if (isTagged(input) && isReadableByParticipant(output) && !isReadableByParticipant(input))
      throw new RuleError(
        `It would reveal ${nameOf(input)} to the participant through ${nameOf(output)}.`,
        part,
      );
    const missing = tagsOf(input).find((tag) => !outputTags.includes(tag));
    if (missing === undefined) continue;
    const explanation =
      missing === UNTAGGED ? 'is on a tagged form, and the other is not' : `lacks its tag "${missing}"`;
    throw new RuleError(
      `It would reveal ${nameOf(input)} through ${nameOf(output)}, which ${explanation}.`,
      part,
    );
  }
}

function checkStep(
  source: RuleSource,
  assignment: Assignment,
  { action, destination, output }: RuleStep,
): void {
  const part = destination?.oid ?? source.target;
  if (output) checkOutput(assignment.inputs, output, part);
  const restricted = assignment.inputs.find(isTagged);
  if (!restricted) return;
  const blindingError = (what: string): RuleError =>
    new RuleError(`It reads ${nameOf(restricted)}, which is restricted, so it cannot ${what}.`, part);
  // Other recipients are authorized when the email is sent, against the roles that they hold at that time.
  if (action.recipients?.includes(PARTICIPANT)) throw blindingError('write to the participant');
  if (action.kind !== 'INSERT') return;
  // The form's verification status would reveal whether the rule had added a row.
  if (output?.item?.group.repeating) throw blindingError('insert into a repeating group');
  // A rule with restricted inputs writes on every run, to hide its result. On a schedule, that would clear signatures
  // every day.
  if (source.hour !== undefined) throw blindingError('insert on a schedule');
}

/** Throws a `RuleError` if any step could reveal an input to someone who may not read it. */
export function checkBlinding(source: RuleSource, assignment: Assignment): void {
  for (const step of assignment.steps) checkStep(source, assignment, step);
}
