import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFileAtomically } from '../../src/cli/atomic-write.js';
import { verifyBackup } from '../../src/database/backup/load.js';
import { FIRST_RELEASE_BACKUP, withBackup } from '../support/backups.js';
import { Client } from '../support/client.js';
import { scratchFolder, startCommand, trialgate } from '../support/command.js';
import { SECRET } from '../support/databases.js';

test('an operator restores, serves, changes the secret and the keys, and backs up', async () => {
  const data = scratchFolder();
  const backupFolder = scratchFolder();
  const env = { TRIALGATE_DATA_DIR: data, TRIALGATE_CHECKPOINT_DIR: join(backupFolder, 'checkpoints') };
  const secret = join(data, 'live', 'secret');
  const file = join(backupFolder, 'first.backup');
  async function run(args, more = {}) {
    const { status, stdout, stderr } = await trialgate(args, { ...env, ...more });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return stdout;
  }

  expect(await run(['restore', FIRST_RELEASE_BACKUP], { TRIALGATE_SECRET: SECRET })).toContain(
    'sign in again',
  );
  writeFileSync(secret, `${SECRET}\n`);
  const server = await startCommand(['serve'], env);
  expect(readdirSync(env.TRIALGATE_CHECKPOINT_DIR)).toHaveLength(1);

  const retired = /which is in (\S+until\S+)\. /.exec(await run(['keys', 'rewrap']))[1];
  const changed = readFileSync(secret, 'utf8');
  expect([readFileSync(retired, 'utf8'), changed]).toEqual([
    `${SECRET}\n`,
    expect.stringMatching(/^\w{64}\n$/),
  ]);
  // Recreate the files that a crash just after the commit would leave.
  renameSync(secret, `${secret}.next`);
  copyFileSync(retired, secret);
  expect(await run(['keys', 'rotate'])).toContain('Added keys 3 and 4.');
  expect([readFileSync(secret, 'utf8'), existsSync(`${secret}.next`)]).toEqual([changed, false]);

  expect(await run(['backup', file])).toContain(
    `The secret is not in the backup, and the backup is useless without it. Keep a copy of ${secret}`,
  );
  expect(statSync(file).mode & 0o777).toBe(0o600);
  await withBackup(file, verifyBackup, changed.trim());
  expect(await run(['audit', 'verify'])).toContain('It agrees with 1 checkpoint.');
  expect(await new Client(server.url).query('{ __typename }')).toEqual({ __typename: 'Query' });
  expect(await server.stop()).toMatchObject({ status: 0, stderr: expect.not.stringContaining('secret') });
});

test('a failed write leaves no file, and an existing file is never overwritten', async () => {
  const folder = scratchFolder();
  const path = join(folder, 'file');
  const failing = (write) => write('half').then(() => Promise.reject(new Error('Lost')));
  await expect(writeFileAtomically(path, failing)).rejects.toThrow('Lost');
  expect(readdirSync(folder)).toEqual([]);
  await writeFileAtomically(path, (write) => write('first'));
  await expect(writeFileAtomically(path, (write) => write('second'))).rejects.toThrow('exists already');
  expect(readFileSync(path, 'utf8')).toBe('first');
});
