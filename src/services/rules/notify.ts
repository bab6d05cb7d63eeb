import sql from 'sql-template-tag';
import { tagsOfAll } from '../../domain/rules/bind.js';
import { readsRestricted } from '../../domain/rules/blinding.js';
import { fillPlaceholders, PARTICIPANT } from '../../domain/rules/message.js';
import type { RuleAction, RuleSource } from '../../domain/rules/model.js';
import type { Reference } from '../../domain/rules/references.js';
import { loadUser } from '../../identity/principals.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { Access } from '../../permissions/access.js';
import { withTags } from '../../permissions/resource.js';
import type { Transaction } from '../core/transaction.js';
import { sendMail } from '../mail/outbox.js';
import { blocked, type Outcome } from './outcome.js';
import type { Place } from './places.js';

/** Whether someone may read the participant, and all that these name, at the participant's site. */
export const mayReadAll = (
  access: Access,
  { resource }: ParticipantRecord,
  references: readonly Reference[],
): boolean =>
  access.can('PARTICIPANT_VIEW', resource) &&
  access.can('EVENT_VIEW', resource) &&
  access.can('FORM_READ', withTags(resource, tagsOfAll(references)));

/** That a mail came says what the rule found. */
async function mayReceive(
  tx: Transaction,
  { assignment, event }: Place,
  recipient: string,
): Promise<boolean> {
  const { participant } = event;
  if (recipient === PARTICIPANT)
    return !readsRestricted(assignment) && participant.modules.includes('PARTICIPATE');
  const [account] = await tx.query<{ id: string }>(sql`SELECT id FROM users WHERE email = ${recipient}`);
  if (!account) return !readsRestricted(assignment);
  const user = await loadUser(tx, account.id);
  return user !== null && mayReadAll(new Access(tx.runtime.matrix, user), participant, assignment.inputs);
}

function whereabouts({ assignment, event, form, row }: Place): string {
  const parts = [
    `Participant ${event.participant.label}`,
    event.design.name + (event.design.repeating ? ` ${event.repeat}` : ''),
    form?.name,
    assignment.target.item?.group.repeating && `row ${row}`,
  ];
  return parts.filter(Boolean).join(', ');
}

/** All that a mail says comes from `place`, so each mail of a batch is about its own participant. */
export async function notify(
  tx: Transaction,
  place: Place,
  rule: RuleSource,
  action: RuleAction,
): Promise<Outcome> {
  const { participant, design } = place.event;
  const { recipients = [], message = '', subject = `\${study.name}: ${rule.oid}` } = action;
  const refusal = blocked(tx, 'QUERY_WRITE', participant.resource);
  if (refusal) return refusal;
  const { studyName } = await tx.loaders.requireById('Environment', participant.environmentId);
  const [sent, withheld]: [string[], string[]] = [[], []];
  for (const recipient of recipients) {
    const allowed = await mayReceive(tx, place, recipient);
    // Whether the participant has an address is contact data, so it is not recorded.
    (allowed ? sent : withheld).push(
      recipient === PARTICIPANT ? 'the participant, if they have an address' : recipient,
    );
    const contact = recipient === PARTICIPANT ? tx.loaders.participants.contact(participant) : undefined;
    const to = contact ? contact.email : recipient;
    if (!allowed || !to) continue;
    const fill = (text: string): string =>
      fillPlaceholders(text, {
        'study.name': studyName,
        'event.name': design.name,
        'participant.id': participant.label,
        'participant.firstname': contact?.firstName ?? '',
      });
    const footer = contact ? [] : [`${studyName}. ${whereabouts(place)}. Rule ${rule.oid}.`];
    await sendMail(tx, {
      to,
      subject: fill(subject),
      paragraphs: [...message.split(/\n\s*\n/).map(fill), ...footer],
    });
  }
  const list = (verb: string, names: string[]): string[] =>
    names.length > 0 ? [`${verb} ${names.join('; ')}.`] : [];
  return {
    done: sent.length > 0,
    detail: [...list('Sent to', sent), ...list('Withheld from', withheld)].join(' '),
  };
}
