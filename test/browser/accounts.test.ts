import { TOTP } from 'otpauth';
import { expect, test } from 'vitest';
import { Client } from '../support/client.js';
import { PASSWORD } from '../support/databases.js';
import { smtpForFile } from '../support/smtp.js';
import { addressOf, invitation, join, studyIds } from '../support/team.js';
import { trialForFile } from '../support/trial.js';
import { browserForFile, screenshot } from './browser.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const study = await studyIds(trial);
const openPage = await browserForFile();
const NEW_PASSWORD = 'a brand new password';

async function submitForm(page, fields) {
  for (const [label, text] of Object.entries(fields))
    await page.getByLabel(label, { exact: true }).fill(text);
  await page.locator('main form button').first().click();
}

test('the mailed links accept an invitation, reset a password and change an address', async () => {
  const page = await openPage(`${trial.url}/graphiql`);
  async function followMailedLink(name, subject, fields, heading) {
    await page.goto((await smtp.next(addressOf(name), subject)).link);
    await submitForm(page, fields);
    await page.getByRole('heading', { name: heading }).waitFor();
  }
  await trial.as('admin').must('userInvite', invitation(study, 'ada'));
  await followMailedLink(
    'ada',
    /invited/,
    { Password: NEW_PASSWORD, 'Repeat the password': NEW_PASSWORD },
    'Your account is ready',
  );

  await page.getByRole('link', { name: 'Open GraphiQL' }).click();
  await page.getByRole('link', { name: 'Forgot your password?' }).click();
  await submitForm(page, { 'E-mail address': addressOf('ada') });
  await page.getByRole('heading', { name: 'Check your mail' }).waitFor();
  await followMailedLink(
    'ada',
    /Reset/,
    { Password: PASSWORD, 'Repeat the password': PASSWORD },
    'Your password is set',
  );

  const ada = await Client.signIn(trial.url, 'ada', PASSWORD);
  await ada.must('profileUpdate', { email: addressOf('lovelace') });
  await followMailedLink('ada', /Approve/, {}, 'One step is left');
  await followMailedLink('lovelace', /Confirm/, { Password: PASSWORD }, 'Your address is confirmed');
  expect((await ada.query('{ viewer { account { email } } }')).viewer.account.email).toBe(
    addressOf('lovelace'),
  );
});

test("GraphiQL's sign-in asks for a new password and a code when the account needs them", async () => {
  const client = await join(trial, smtp, study, 'grace');
  const { enrolment } = await client.must('mfaEnrol', { password: PASSWORD }, 'enrolment { secret }');
  const totp = new TOTP({ secret: enrolment.secret });
  await client.must('mfaConfirm', { code: totp.generate() });
  await trial.sql(`UPDATE users SET password_expires_at = now() WHERE username = 'grace'`);

  const page = await openPage(`${trial.url}/graphiql`);
  expect(await page.getByLabel('Code').isVisible()).toBe(false);
  await submitForm(page, { Username: 'grace', Password: PASSWORD });
  await submitForm(page, { 'New password': NEW_PASSWORD, 'Repeat the password': NEW_PASSWORD });
  await page.getByLabel('Code').waitFor();
  await screenshot(page, 'sign-in-steps');
  await submitForm(page, { Code: totp.generate({ timestamp: Date.now() + 30_000 }) });
  await page.getByText('Answers for grace').waitFor();
});
