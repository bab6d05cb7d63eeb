import { randomBytes, randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { expect, inject, onTestFinished, test } from 'vitest';
import { ArchiveWriter } from '../../../src/database/backup/archive.js';
import { verifyBackup } from '../../../src/database/backup/load.js';
import { takeCheckpoint } from '../../../src/services/audit/checkpoint.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { takeBackup } from '../../../src/services/backup/backup.js';
import { rotateKeys } from '../../../src/services/keys/rotate.js';
import { backUp, FIRST_RELEASE_BACKUP, restore, withBackup } from '../../support/backups.js';
import { values } from '../../support/client.js';
import { scratchFolder } from '../../support/command.js';
import { createDatabase, digestTables, openTestRuntime, runSql, SECRET } from '../../support/databases.js';
import { attach } from '../../support/files.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const crc = trial.as('site-crc');
const released = readFileSync(FIRST_RELEASE_BACKUP);
const emptyDatabase = () => createDatabase(inject('postgresUrl'));
const tablesIn = (url) => runSql(url, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`);

function writeBackupFile(bytes) {
  const path = join(scratchFolder(), 'backup');
  writeFileSync(path, bytes);
  return path;
}

const withBitFlipped = (at) => Buffer.from(released).fill(released[at] ^ 1, at, at + 1);

const CONSTRAINTS_TRIGGERS_AND_SEQUENCES = `
  SELECT conrelid::regclass || ' ' || conname || ' ' || pg_get_constraintdef(oid) AS line FROM pg_constraint
  WHERE connamespace = 'public'::regnamespace
  UNION SELECT pg_get_triggerdef(oid) || tgenabled::text FROM pg_trigger WHERE NOT tgisinternal
  UNION SELECT sequencename || ' ' || last_value FROM pg_sequences WHERE schemaname = 'public' ORDER BY 1`;

test('a backup is one snapshot, which an owner who is no superuser restores whole, without its sessions', async () => {
  const participant = await crc.participant('101-003');
  const formId = participant.form('ADVERSE_EVENT').id;
  await attach(crc, formId, 'REPORT', randomBytes(1_300_000));
  await trial.sql(`
    SELECT nextval('rule_revisions'), nextval(pg_get_serial_sequence('rules', 'position')) FROM generate_series(1, 3);
    INSERT INTO account_links (token_hash, user_id, purpose, new_email, expires_at)
      SELECT purpose, id, purpose, NULL, now() + interval '1 day'
      FROM users, unnest('{INVITATION,PASSWORD_RESET}'::text[]) purpose WHERE username = 'admin';
    SELECT graphile_worker.add_job('later', '{"a": 1}', run_at => '2100-01-01Z', max_attempts => 7, job_key => 'k');
    CREATE TABLE site_notes (note text, "Day" date); INSERT INTO site_notes (note, "Day") VALUES (E'a\\tb', '2026-01-02')`);
  const checkpoint = async (name) => ({ name, checkpoint: await takeCheckpoint(trial.runtime) });

  const file = writeBackupFile('');
  let before, earlier;
  await backUp(trial.databaseUrl, file, async () => {
    [before, earlier] = [await trial.digest(), await checkpoint('earlier')];
    await crc.must('formSave', { formId, values: values({ TERM: 'Too late' }) });
  });
  expect(readFileSync(file).includes('101-003')).toBe(false);
  // Compression alone would hide the label too, so this checks for encryption. The manifest's frame
  // starts at byte 120.
  expect(() => JSON.parse(inflateRawSync(readFileSync(file).subarray(120)))).toThrow();
  await rotateKeys(trial.runtime);
  await trial.sql(`UPDATE keys SET used_from = used_from - interval '1 hour'`);
  await trial.runtime.keys.refresh(trial.runtime.db);
  const later = await checkpoint('later');
  expect(await verifyAudit(trial.runtime, [earlier, later])).toMatchObject({
    breaks: [],
    checkpointProblems: [],
  });

  const owner = `owner_${randomUUID().slice(0, 8)}`;
  await trial.sql(`CREATE ROLE ${owner} LOGIN PASSWORD 'theirs'`);
  const created = await createDatabase(inject('postgresUrl'), { options: `OWNER ${owner}` });
  const url = Object.assign(new URL(created), { username: owner, password: 'theirs' }).href;
  expect(await restore(url, file)).toEqual(['site_notes']);

  const sql = (text) => runSql(url, text);
  const changed = ['audit_entries', 'audit_streams', 'account_links'].map((name) => [
    name,
    expect.any(String),
  ]);
  expect(await digestTables(sql)).toEqual({ ...before, ...Object.fromEntries(changed) });
  expect(await sql(CONSTRAINTS_TRIGGERS_AND_SEQUENCES)).toEqual(
    await trial.sql(CONSTRAINTS_TRIGGERS_AND_SEQUENCES),
  );
  expect(await sql('SELECT FROM sessions')).toEqual([]);
  expect(await sql('SELECT purpose FROM account_links')).toEqual([{ purpose: 'INVITATION' }]);
  expect(await sql(`SELECT run_at, max_attempts, key FROM graphile_worker.jobs`)).toEqual([
    { run_at: new Date('2100-01-01Z'), max_attempts: 7, key: 'k' },
  ]);
  expect(
    await sql(`SELECT type, actor_kind FROM audit_entries WHERE type LIKE 'BACKUP%' ORDER BY sequence`),
  ).toEqual([
    { type: 'BACKUP_STARTED', actor_kind: 'OPERATOR' },
    { type: 'BACKUP_RESTORED', actor_kind: 'OPERATOR' },
  ]);

  const runtime = await openTestRuntime(url);
  onTestFinished(() => runtime.db.close());
  expect(await verifyAudit(runtime, [earlier])).toMatchObject({ breaks: [], checkpointProblems: [] });
  // A checkpoint taken after the backup reveals the streams that lost entries.
  const { breaks, checkpointProblems: checkpointProblems } = await verifyAudit(runtime, [later]);
  expect(breaks.map(({ stream }) => stream)).toEqual([
    `participant:${participant.id.split('_')[1]}`,
    'system',
  ]);
  expect(checkpointProblems).toEqual([expect.stringContaining('a key that the database lacks')]);
});

test('a backup that cannot be written fails with the cause, and leaves no lock behind', async () => {
  let size = 0;
  const options = {
    databaseUrl: trial.databaseUrl,
    secret: SECRET,
    matrix: trial.runtime.matrix,
    onIdleError() {},
  };
  const fillingDisk = async (bytes) => {
    if ((size += bytes.length) > 50_000) throw new Error('The disk is full.');
  };
  await expect(takeBackup(options, fillingDisk)).rejects.toThrow('The disk is full.');
  await trial.sql('BEGIN; LOCK audit_entries; COMMIT');
});

test.each([
  ['cut short', released.subarray(0, -5), 'cut short'],
  ['altered', withBitFlipped(released.length >> 1), 'damaged'],
])('a backup that is %s restores nothing', async (_name, bytes, message) => {
  const url = await emptyDatabase();
  await expect(restore(url, writeBackupFile(bytes))).rejects.toThrow(message);
  expect(await tablesIn(url)).toEqual([]);
});

test('a database that is not empty is refused', async () => {
  const before = await trial.digest();
  await expect(restore(trial.databaseUrl, FIRST_RELEASE_BACKUP)).rejects.toThrow(
    'only into an empty database',
  );
  expect(await trial.digest()).toEqual(before);
});

test.each([
  ['is empty', '', 'not a Trialgate backup'],
  ['ends in its header', released.subarray(0, 60), 'cut short'],
  ['has a newer format', Buffer.from(released).fill(2, 19, 20), 'format 2, which needs a newer Trialgate'],
  ['has an altered salt', withBitFlipped(30), 'damaged'],
  ['has more at its end', Buffer.concat([released, Buffer.from('\n')]), 'damaged'],
  ['is under another secret', released, 'does not open this backup', 'quite another secret'],
])('a file that %s is refused', async (_name, bytes, message, secret = SECRET) => {
  await expect(withBackup(writeBackupFile(bytes), verifyBackup, secret)).rejects.toThrow(message);
});

test('frames cannot be dropped or swapped, and a section may end on the edge of one', async () => {
  async function framesOf(migrations) {
    const parts = [];
    const archive = await ArchiveWriter.start(async (bytes) => void parts.push(bytes), SECRET);
    await archive.section([Buffer.from(JSON.stringify({ migrations, tables: [] }))]);
    await archive.section([Buffer.alloc(2 ** 20, 'a'), Buffer.alloc(2 ** 20, 'b')]);
    return parts;
  }
  const check = (...parts) => withBackup(writeBackupFile(Buffer.concat(parts)), verifyBackup);
  const [header, manifest, a, b, end] = await framesOf([]);
  await check(header, manifest, a, b, end);
  await expect(check(header, manifest, b, a, end)).rejects.toThrow('damaged');
  await expect(check(header, manifest, a, b)).rejects.toThrow('cut short');
  await expect(check(...(await framesOf(['FromTheFuture'])))).rejects.toThrow('from a newer Trialgate');
});
