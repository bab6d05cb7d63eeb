import { UserEntity } from '../../entities/identity.js';
import { invalidInput } from '../../errors.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Transaction } from '../core/transaction.js';
import { sendMail } from '../mail/outbox.js';
import type { ThreadEntry, QuerySubject } from './threads.js';

/** Emails the assignee. The mail names the study and the query's ID, but never the query's text or participant. */
export async function notifyAssignee(
  tx: Transaction,
  query: QuerySubject & { id: string },
  assignee: ThreadEntry['assignee'],
): Promise<void> {
  if (!assignee) throw invalidInput('INVALID', 'notify', 'notify needs an assigneeId.');
  const { email } = await tx.manager.findOneByOrFail(UserEntity, { id: assignee.id });
  if (email === null) throw invalidInput('INVALID', 'notify', 'The assignee has no e-mail address.');
  const { studyName } = await tx.loaders.requireById('Environment', query.event.participant.environmentId);
  await sendMail(tx, {
    to: email,
    subject: `A query in ${studyName} is assigned to you`,
    paragraphs: [
      `The user ${tx.principal.name} has assigned you the query ${nodeId({ type: 'DataQuery', id: query.id })}. Sign in to read it.`,
    ],
    link: '/',
  });
}
