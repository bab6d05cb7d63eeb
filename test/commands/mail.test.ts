import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Client } from '../support/client.js';
import { scratchFolder, startCommand } from '../support/command.js';
import { PASSWORD } from '../support/databases.js';
import { createFirstAdmin, externalDatabase } from '../support/serving.js';
import { readMail, startSmtp } from '../support/smtp.js';
import { eventually } from '../support/waiting.js';

/** Serves an empty database, and has its first Admin invite someone. */
async function serveAndInvite(settings) {
  const server = await startCommand(['serve'], { ...(await externalDatabase()), ...settings });
  const admin = await createFirstAdmin(server);
  await admin.must('userInvite', { email: 'ada@example.org' });
  return admin;
}

test('without SMTP_URL, mail goes to private files, with links to the listening address', async () => {
  const outbox = join(scratchFolder(), 'outbox');
  const { url } = await serveAndInvite({ TRIALGATE_DATA_DIR: join(outbox, '..') });
  const written = () => readdirSync(outbox).filter((name) => name.endsWith('.eml'));
  await eventually(() => expect(written()).toHaveLength(1));
  const file = join(outbox, written()[0]);
  expect([statSync(outbox).mode & 0o777, statSync(file).mode & 0o777]).toEqual([0o700, 0o600]);
  const { link, token } = await readMail(readFileSync(file));
  expect(link).toBe(`${url}/invitation#${token}`);
  await new Client(url).must('invitationAccept', { token, password: PASSWORD });
});

test('SMTP_URL, the public address and the support link are used', async () => {
  const smtp = await startSmtp();
  onTestFinished(() => smtp.stop());
  const admin = await serveAndInvite({
    SMTP_URL: smtp.url,
    TRIALGATE_PUBLIC_URL: 'https://edc.example.org/',
    TRIALGATE_SUPPORT_URL: 'mailto:help@example.org',
  });
  const { link, token, from } = await smtp.next('ada@example.org');
  expect([link, from]).toEqual([`https://edc.example.org/invitation#${token}`, 'trialgate@edc.example.org']);
  expect(await admin.query('{ viewer { supportUrl } }')).toEqual({
    viewer: { supportUrl: 'mailto:help@example.org' },
  });
});
