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
import { skipIfDenied, type ActionResult } from './action-result.js';
import type { RuleLocation } from './locations.js';

/** Whether a user may read the participant, their events and all of `references`. */
export const mayReadAll = (
  access: Access,
  { resource }: ParticipantRecord,
  references: readonly Reference[],
): boolean =>
  access.can('PARTICIPANT_VIEW', resource) &&
  access.can('EVENT_VIEW', resource) &&
  access.can('FORM_READ', withTags(resource, tagsOfAll(references)));

/**
 * Receiving an email reveals the rule's result, so the recipient must be allowed to read the rule's inputs. A
 * recipient without an account gets email only from rules with no restricted input.
 */
async function mayReceive(
  tx: Transaction,
  { assignment, event }: RuleLocation,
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

function describeLocation({ assignment, event, form, row }: RuleLocation): string {
  const parts = [
    `Participant ${event.participant.label}`,
    event.design.name + (event.design.repeating ? ` ${event.repeat}` : ''),
    form?.name,
    assignment.target.item?.group.repeating && `row ${row}`,
  ];
  return parts.filter(Boolean).join(', ');
}

/**
 * Takes an `EMAIL` or `NOTIFICATION` action. The placeholders are filled from `location` alone, so each email in a
 * batch is about its own participant.
 */
export async function sendRuleEmails(
  tx: Transaction,
  location: RuleLocation,
  rule: RuleSource,
  action: RuleAction,
): Promise<ActionResult> {
  const { participant, design } = location.event;
  const { recipients = [], message = '', subject = `\${study.name}: ${rule.oid}` } = action;
  const denial = skipIfDenied(tx, 'QUERY_WRITE', participant.resource);
  if (denial) return denial;
  const { studyName } = await tx.loaders.requireById('Environment', participant.environmentId);
  const sent: string[] = [];
  const withheld: string[] = [];
  for (const recipient of recipients) {
    const allowed = await mayReceive(tx, location, recipient);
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
    const footer = contact ? [] : [`${studyName}. ${describeLocation(location)}. Rule ${rule.oid}.`];
    await sendMail(tx, {
      to,
      subject: fill(subject),
      paragraphs: [...message.split(/\n\s*\n/).map(fill), ...footer],
    });
  }
  const summarize = (verb: string, names: string[]): string[] =>
    names.length > 0 ? [`${verb} ${names.join('; ')}.`] : [];
  return {
    done: sent.length > 0,
    detail: [...summarize('Sent to', sent), ...summarize('Withheld from', withheld)].join(' '),
  };
}
