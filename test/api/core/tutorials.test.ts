// The pages of the docs that a reader follows step by step.
import { expect, test } from 'vitest';
import { PASSWORD } from '../../support/databases.js';
import { trialForFile } from '../../support/trial.js';
import { followTutorial } from '../../support/tutorial.js';

const trial = await trialForFile();

test("the tutorial's operations run, and give what it shows", async () => {
  expect(await followTutorial(trial, 'docs/tutorial.md', { password: PASSWORD })).toBe(11);
});

test('the first study of the page on building one is published', async () => {
  expect(await followTutorial(trial, 'docs/studies.md', {})).toBe(3);
});
