import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { sendMail } from '../../../src/services/mail/outbox.js';
import { casebookMaker } from '../../support/casebooks.js';
import { storedText } from '../../support/databases.js';
import { expectUserError } from '../../support/expectations.js';
import { smtpForFile } from '../../support/smtp.js';
import { addressOf, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile, trialForTest } from '../../support/trial.js';
import { waitForEmptyQueue } from '../../support/waiting.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const study = await studyIds(trial);

const mailTo = (name) => smtp.receivedBy(addressOf(name));
const testMail = (name, changes = {}) => ({
  to: addressOf(name),
  subject: 'Note',
  paragraphs: ['Text.'],
  ...changes,
});

test('mail is sent only if its transaction commits', async () => {
  const rolledBack = trial.asOperator(async (tx) => {
    await sendMail(tx, testMail('undone'));
    throw new Error('Undo');
  });
  await expect(rolledBack).rejects.toThrow('Undo');
  await trial.asOperator((tx) => sendMail(tx, testMail('done')));
  await waitForEmptyQueue(trial);
  expect([mailTo('undone').length, mailTo('done').length]).toEqual([0, 1]);
});

test('mail waits for a node that can send it, and its token is never stored in the clear', async () => {
  const withoutWorker = await trialForTest({ worker: false });
  await withoutWorker.as('admin').must('userInvite', invitation(study, 'patient'));
  const stored = await storedText(withoutWorker);
  expect(await withoutWorker.sql('SELECT FROM graphile_worker.jobs')).toHaveLength(1);

  await trialForTest({ databaseUrl: withoutWorker.databaseUrl, smtp });
  const { token } = await smtp.next(addressOf('patient'));
  expect(token).toMatch(/^tg_/);
  expect(stored).not.toContain(token.slice(3));
});

test('a temporary SMTP failure is retried, and mail to an unknown recipient is dropped', async () => {
  for (const [name, code] of [
    ['busy', 451],
    ['unknown', 550],
  ]) {
    smtp.refusals.push(code);
    await trial.asOperator((tx) => sendMail(tx, testMail(name)));
    await waitForEmptyQueue(trial);
  }
  expect([mailTo('busy').length, mailTo('unknown').length]).toEqual([1, 0]);
  expect(trial.logged.map((line) => JSON.parse(line).next).filter(Boolean)).toEqual([
    'will retry',
    'given up',
  ]);
  expect(trial.logged.join('')).not.toContain('@example.org');
});

test('text stays text in the subject and the body', async () => {
  const text = 'Étude <b>1</b>\r\nBcc: other@example.org\r\n.\r\n\r\nMore';
  await trial.asOperator((tx) => sendMail(tx, testMail('plain', { subject: text, paragraphs: [text] })));
  const mail = await smtp.next(addressOf('plain'));
  const flat = 'Étude <b>1</b> Bcc: other@example.org . More';
  expect(mail).toMatchObject({
    subject: flat,
    text: `${flat}\n`,
    html: false,
    recipients: [addressOf('plain')],
  });
});

test("a link ignores the request's Host header", async () => {
  await join(trial, smtp, study, 'hosted');
  const headers = {
    host: 'elsewhere.example',
    'x-forwarded-host': 'elsewhere.example',
    'content-type': 'application/json',
  };
  const query = `mutation { passwordResetRequest(input: { email: "${addressOf('hosted')}" }) { __typename } }`;
  const [response] = await once(
    request(`${trial.url}/graphql`, { method: 'POST', headers }).end(JSON.stringify({ query })),
    'response',
  );
  response.resume();
  const { link, token } = await smtp.next(addressOf('hosted'), /Reset/);
  expect(link).toBe(`${trial.url}/reset-password#${token}`);
});

test('one address gets at most ten links an hour', async () => {
  const { user } = await trial.as('admin').must('userInvite', invitation(study, 'flooded'), 'user { id }');
  for (let count = 1; count < 10; count++)
    await trial.as('admin').must('userInvitationResend', { userId: user.id });
  await expectUserError(trial, 'admin', 'userInvitationResend', { userId: user.id }, 'LIMIT_REACHED', null);
});

test('an assignee is mailed on request, and the mail names only the study and the query', async () => {
  const { userId: assigneeId } = await join(trial, smtp, study, 'assignee');
  const { formId } = await (await casebookMaker(trial)).visit();
  const input = { formId, itemOid: 'SYSBP', text: 'Is 120 right?' };
  const monitor = trial.as('site-monitor');
  const { dataQuery } = await monitor.must(
    'dataQueryOpen',
    { ...input, assigneeId, notify: true },
    'dataQuery { id }',
  );
  const reply = { dataQueryId: dataQuery.id, text: 'Still 120?', assigneeId };
  for (const notify of [false, true]) await monitor.must('dataQueryUpdate', { ...reply, notify });
  await waitForEmptyQueue(trial);

  const expectedText = `The user site-monitor has assigned you the query ${dataQuery.id}. Sign in to read it.\n\n${trial.url}/\n`;
  const { studyName } = await monitor.environment('studyName');
  expect(mailTo('assignee').slice(1)).toMatchObject(
    Array(2).fill({ subject: `A query in ${studyName} is assigned to you`, text: expectedText }),
  );
  for (const assigneeId of [null, await userIdOf(trial, 'site-crc')])
    await expectUserError(
      trial,
      'site-monitor',
      'dataQueryOpen',
      { ...input, assigneeId, notify: true },
      'INVALID',
      'notify',
    );
});
