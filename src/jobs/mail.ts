import type { Task } from 'graphile-worker';
import { codeOf } from '../errors.js';
import { deliverMail, type MailSettings } from '../services/mail/delivery.js';
import { decryptMail, type QueuedMail } from '../services/mail/outbox.js';
import type { WorkerContext } from './attempt.js';

/** True if the mail server permanently rejected the recipient, so that a retry cannot succeed. */
const isBounce = (error: unknown): boolean =>
  codeOf(error) === 'EENVELOPE' &&
  (error as { command?: string }).command === 'RCPT TO' &&
  ((error as { responseCode?: number }).responseCode ?? 0) >= 500;

export const mailTask =
  ({ runtime, onError }: WorkerContext, settings: MailSettings): Task =>
  async (payload, { job }) => {
    const queued = payload as QueuedMail;
    try {
      await deliverMail(settings, queued.id, decryptMail(runtime.keys, queued));
    } catch (error) {
      const givenUp = isBounce(error) || job.attempts >= job.max_attempts;
      onError(error, { mailId: queued.id, next: givenUp ? 'given up' : 'will retry' });
      // graphile-worker stores the error's message, and a mail server's message can quote the mail.
      if (!givenUp) throw new Error('The mail was not delivered.', { cause: error });
    }
  };
