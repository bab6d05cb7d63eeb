import { randomUUID } from 'node:crypto';
import sql, { raw } from 'sql-template-tag';
import { QUEUE_SCHEMA } from '../../database/queue.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Transaction } from '../core/transaction.js';

export const MAIL_TASK = 'mail';

// graphile-worker waits e^n seconds after attempt n, and six hours at most. So these span about two days.
const MAX_ATTEMPTS = 18;

/** A plain-text message. Mail is outside Trialgate's access control, so it must contain no clinical value. */
export interface Mail {
  to: string;
  subject: string;
  paragraphs: string[];
  /** A path on this server, such as `/invitation#TOKEN`. It is appended to the message as a full URL. */
  link?: string;
}

/** The queued job's payload. The message is encrypted, because its link can give access to an account. */
export interface QueuedMail {
  id: string;
  sealed: string;
}

/** Queues a mail, which is sent if and only if the transaction commits. */
export async function sendMail(tx: Transaction, mail: Mail): Promise<void> {
  const id = randomUUID();
  const queued: QueuedMail = { id, sealed: tx.runtime.keys.encrypt(JSON.stringify(mail), id) };
  await tx.query(sql`
    SELECT FROM ${raw(QUEUE_SCHEMA)}.add_job(${MAIL_TASK}, ${JSON.stringify(queued)}::json, max_attempts => ${MAX_ATTEMPTS})`);
}

export const decryptMail = (keys: Keyring, { id, sealed }: QueuedMail): Mail =>
  JSON.parse(keys.decrypt(sealed, id)) as Mail;
