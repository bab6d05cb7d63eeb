import { expect, test } from 'vitest';
import { issueSetupToken } from '../../src/services/accounts/first-admin.js';
import { PASSWORD } from '../support/databases.js';
import { trialForFile } from '../support/trial.js';
import { browserForFile, eventually, screenshot } from './browser.js';

const trial = await trialForFile({ empty: true });
const openPage = await browserForFile();

async function submitSetup(page, username, password, confirmation = password) {
  await page.getByLabel('Username').fill(username);
  await page.getByLabel('Password', { exact: true }).fill(password);
  await page.getByLabel('Repeat the password').fill(confirmation);
  await page.getByRole('button', { name: 'Create the Admin' }).click();
}

test('the setup link creates the first Admin once, after showing each validation error', async () => {
  const link = `${trial.url}/setup#${await issueSetupToken(trial.runtime)}`;
  const page = await openPage(link);
  const expectFieldError = (name) => eventually(() => page.locator(`#${name}-error`).textContent());

  await submitSetup(page, 'first-admin', PASSWORD, 'another password');
  await expectFieldError('confirmation').toBe('The two passwords differ.');
  await screenshot(page, 'setup');
  await submitSetup(page, 'first-admin', 'short');
  await expectFieldError('password').toBe('Password must be at least 12 characters.');
  await expectFieldError('confirmation').toBe('');
  await submitSetup(page, 'no spaces', PASSWORD);
  await expectFieldError('username').toContain('Username must be');
  expect(await trial.sql('SELECT FROM users')).toEqual([]);

  await submitSetup(page, 'first-admin', PASSWORD);
  await page.getByRole('heading', { name: 'The Admin is ready' }).waitFor();
  expect(page.url()).toBe(`${trial.url}/setup`);
  expect(await trial.sql('SELECT FROM sessions')).toEqual([]);
  await page.getByRole('link', { name: 'Open GraphiQL' }).click();
  await page.getByLabel('Username').fill('first-admin');
  await page.getByLabel('Password', { exact: true }).fill(PASSWORD);
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.getByText('Answers for first-admin').waitFor();

  await page.goto(link);
  await submitSetup(page, 'second-admin', PASSWORD);
  await eventually(() => page.getByRole('alert').textContent()).toBe('This link is wrong, used or expired.');
});

test('a setup link without its token says so at once', async () => {
  const page = await openPage(`${trial.url}/setup`);
  expect(await page.getByRole('alert').textContent()).toContain('This link is incomplete.');
});

test('the matrix filters by label and by field, and keeps its header in view', async () => {
  const page = await openPage(`${trial.url}/matrix`);
  const visibleRows = () => page.locator('tr[id]:visible').evaluateAll((rows) => rows.map((row) => row.id));
  expect(await visibleRows()).toEqual(trial.runtime.matrix.printed.map(({ key }) => key));
  await screenshot(page, 'matrix');

  await page.getByLabel('Filter').fill('reassign PARTICIPANT site');
  expect(await visibleRows()).toEqual(['PARTICIPANT_REASSIGN']);
  expect(await page.getByRole('status').textContent()).toMatch(/^1 of \d+ rows$/);
  await page.getByLabel('Filter').fill('participant.contact');
  expect(await visibleRows()).toEqual(['CONTACT_MANAGE']);

  await page.getByRole('link', { name: 'SDV_VERIFY' }).first().click();
  await eventually(visibleRows).toContain('SDV_VERIFY');
  expect(await page.evaluate(() => scrollY)).toBeGreaterThan(1000);
  expect((await page.getByRole('columnheader', { name: 'Site CRC' }).boundingBox()).y).toBe(46);
  await page.emulateMedia({ colorScheme: 'dark' });
  await screenshot(page, 'matrix-dark');

  await page.emulateMedia({ media: 'print' });
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe(
    'rgb(255, 255, 255)',
  );
  await page.pdf({ path: 'screenshots/matrix.pdf', preferCSSPageSize: true });
});
