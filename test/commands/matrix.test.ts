import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Client } from '../support/client.js';
import { scratchFolder, startCommand, trialgate } from '../support/command.js';
import { DEMO_TEMPLATE } from '../support/databases.js';
import { externalDatabase } from '../support/serving.js';

test('matrix prints a role, with or without the errata', async () => {
  const monitor = (env) => trialgate(['matrix', '--role', 'study-monitor'], env);
  expect((await monitor({})).stdout).toMatch(/^SDV_VERIFY +C5 +Verify/m);
  expect((await monitor({ TRIALGATE_MATRIX_ERRATA: 'off' })).stdout).not.toContain('SDV_VERIFY');
  expect(await trialgate(['matrix', '--role', 'chief'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"chief" is not a role'),
  });
});

test("an organisation's own matrix, edited from `matrix --tsv`, is what the server enforces", async () => {
  const file = join(scratchFolder(), 'ours.tsv');
  const { stdout } = await trialgate(['matrix', '--tsv']);
  writeFileSync(
    file,
    stdout.replace(/^CONTACT_MANAGE.*/m, (line) => line.split('\t').with(11, '-').with(13, 'X').join('\t')),
  );
  const env = {
    ...(await externalDatabase({ template: DEMO_TEMPLATE })),
    TRIALGATE_MATRIX: file,
    TRIALGATE_DEMO_PASSWORD: 'chosen',
  };
  const demo = await startCommand(['demo'], env);
  const query = '{ viewer { environments { participants(first: 1) { nodes { contact { firstName } } } } } }';
  const ask = async (username) =>
    JSON.stringify(await (await Client.signIn(demo.url, username, 'chosen')).request(query));
  expect(await ask('site-monitor')).toContain('Bruno');
  expect(await ask('site-crc')).toContain('FORBIDDEN');
  expect(demo.output.stderr).toBe('');
});
