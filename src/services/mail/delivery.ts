import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { SendMailOptions } from 'nodemailer';
import { createPrivateFile } from '../../database/private-file.js';
import type { Mail } from './outbox.js';

export interface MailSettings {
  /** If this is undefined, mail is written to `folder`. */
  smtpUrl: string | undefined;
  folder: string;
  from: string;
  /** Where users reach this server. Never taken from a request, whose sender chooses its Host header. */
  publicUrl: string;
}

const TIMEOUT_MS = 30_000;

// Removes line breaks, so that user-supplied text cannot forge a header or a paragraph.
const toSingleLine = (text: string): string => text.replace(/[\s\p{Cc}]+/gu, ' ');

const composeMessage = ({ from, publicUrl }: MailSettings, id: string, mail: Mail): SendMailOptions => ({
  from: { name: 'Trialgate', address: from },
  to: { name: '', address: mail.to },
  subject: toSingleLine(mail.subject),
  text: `${[...mail.paragraphs.map(toSingleLine), ...(mail.link ? [publicUrl + mail.link] : [])].join('\n\n')}\n`,
  // The ID does not change between attempts, so a mailbox can drop a duplicate.
  messageId: `<${id}@${from.slice(from.indexOf('@') + 1)}>`,
  headers: { 'Auto-Submitted': 'auto-generated' },
});

export async function deliverMail(settings: MailSettings, id: string, mail: Mail): Promise<void> {
  const { smtpUrl: url, folder } = settings;
  const { createTransport } = await import('nodemailer');
  const composed = composeMessage(settings, id, mail);
  if (url !== undefined) {
    await createTransport({ url, connectionTimeout: TIMEOUT_MS, socketTimeout: TIMEOUT_MS }).sendMail(
      composed,
    );
    return;
  }
  const { message } = await createTransport({ streamTransport: true, buffer: true }).sendMail(composed);
  // Only the outbox is private (0700): the embedded PostgreSQL's user may need to traverse the parent folder.
  mkdirSync(dirname(folder), { recursive: true });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const name = `${new Date().toISOString().replaceAll(':', '')}-${id}.eml`;
  createPrivateFile(join(folder, name), (message as Buffer).toString());
}
