import sql from 'sql-template-tag';
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { Replicas } from '../../../src/database/replicas.js';
import { loadUser } from '../../../src/identity/principals.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { transact } from '../../../src/services/core/transaction.js';
import { generateFile } from '../../../src/services/files/generate.js';
import { rewrapKeys, rotateKeys } from '../../../src/services/keys/rotate.js';
import { FIRST_RELEASE_BACKUP, restore } from '../../support/backups.js';
import { values } from '../../support/client.js';
import { runSql } from '../../support/databases.js';
import { expectNoChanges } from '../../support/expectations.js';
import { extract, makeDataset } from '../../support/extracts.js';
import { currentCursor } from '../../support/feed.js';
import { download, produce } from '../../support/files.js';
import { connect } from '../../support/sockets.js';
import { startPrimaryAndStandby } from '../../support/standby.js';
import { userIdOf } from '../../support/team.js';
import { startTrial } from '../../support/trial.js';

const cluster = await startPrimaryAndStandby();
const nodes = [];
afterAll(async () => {
  await Promise.all(nodes.map((node) => node.stop()));
  await cluster.stop();
});
await restore(cluster.primaryUrl, FIRST_RELEASE_BACKUP);
await runSql(cluster.primaryUrl, `DELETE FROM jobs; UPDATE datasets SET name = 'Earlier'`);
for (const worker of [false, {}]) nodes.push(await startTrial({ databaseUrl: cluster.primaryUrl, worker }));
// Only the second runs jobs.
const [one, two] = nodes;

const manager = one.as('study-data-manager');
const { id: environmentId, sites } = await manager.environment('id sites { id }');
const onStandby = (text) => runSql(cluster.standbyUrl, text);
const inRecovery = async (db) => (await db.query(sql`SELECT pg_is_in_recovery() AS standby`))[0].standby;

let replicaProblems;
function useReplicas(patienceMs, urls = [cluster.standbyUrl]) {
  replicaProblems = [];
  const onTrouble = ({ problem }) => replicaProblems.push(problem);
  for (const { runtime } of nodes)
    runtime.replicas = new Replicas(runtime.db, { urls, patienceMs, onTrouble });
}
beforeEach(() => useReplicas(60_000));

async function pauseReplay() {
  await two.runtime.replicas.read(inRecovery);
  await onStandby('SELECT pg_wal_replay_pause()');
  onTestFinished(() => onStandby('SELECT pg_wal_replay_resume()'));
  await expect
    .poll(() => onStandby('SELECT pg_get_wal_replay_pause_state() AS state'), { timeout: 30_000 })
    .toEqual([{ state: 'paused' }]);
  useReplicas(100);
}

test('an extract is read from the standby, with a value saved a moment before on another node', async () => {
  const reads = async () =>
    Number(
      (await onStandby(`SELECT seq_scan + idx_scan AS n FROM pg_stat_user_tables WHERE relname = 'forms'`))[0]
        ?.n ?? 0,
    );
  const datasetId = await makeDataset(manager);
  const formId = (await manager.participant('101-001')).form('VITALS').id;
  expect(await reads()).toBe(0);
  await manager.must('formSave', { formId, values: values({ NOTES: 'just now' }) });
  expect((await extract(manager, datasetId)).text).toContain('just now');
  await expect.poll(reads, { timeout: 30_000 }).toBeGreaterThan(0);

  const participantId = (await manager.participant('101-001')).id;
  expect((await produce(manager, 'casebookPrint', { participantId })).text).toContain('just now');
  expect((await produce(manager, 'accessReportDownload', { environmentId })).text).toContain('site-crc');
  expect((await produce(manager, 'dataQueriesDownload', { environmentId })).text).toContain('Please confirm');
  expect(replicaProblems).toEqual([]);
  expect(await one.sql('SELECT FROM replica_markers')).toEqual([]);
});

describe('while replay is paused', () => {
  test('a role revoked on one node is refused at once on the other', async () => {
    const crc = two.as('other-site-crc');
    const userId = await userIdOf(one, 'other-site-crc');
    const formId = (await crc.participant('102-001')).form('VITALS').id;
    const save = (NOTES) => crc.mutate('formSave', { formId, values: values({ NOTES }) });
    expect(await save('allowed')).toEqual({ userErrors: [] });
    await pauseReplay();
    await manager.must('userRoleRemove', { environmentId, userId });
    expect(await crc.node(formId, 'id')).toBeNull();
    expect((await save('refused')).error.code).toBe('NOT_FOUND');
    expect(
      await onStandby(`SELECT FROM role_assignments WHERE user_id = '${userId.split('_')[1]}'`),
    ).toHaveLength(1);
  });

  test("an extract leaves out a participant who has just left the requester's site", async () => {
    const investigator = two.as('site-investigator');
    const datasetId = await makeDataset(investigator);
    const { id: participantId } = await manager.participant('101-002');
    await pauseReplay();
    await manager.must('participantReassign', { participantId, siteId: sites[1].id, reason: 'Moved house' });
    const { text } = await extract(investigator, datasetId);
    expect(text).toContain('101-001');
    expect(text).not.toContain('101-002');
    expect(replicaProblems).toEqual(['behind']);
  });
});

test('a file whose read the standby cancels is made again from the primary', async () => {
  const principal = await loadUser(two.runtime.db, (await userIdOf(one, 'study-data-manager')).split('_')[1]);
  const job = { runtime: two.runtime, principal };
  const finishJob = await generateFile(job, {
    action: 'USER_LIST',
    environmentId: environmentId.split('_')[1],
    mediaType: 'text/plain',
    readOnly: true,
    async make({ tx, write }) {
      const standby = await inRecovery(tx);
      await write(standby ? 'standby' : 'primary');
      await tx.query(sql`SELECT FROM library_entries`);
      if (standby)
        await Promise.all([
          tx.query(sql`SELECT pg_sleep(60)`),
          one.sql(`ALTER TABLE library_entries ADD CHECK (TRUE)`),
        ]);
      return 'source.txt';
    },
  });
  const { fileId } = await transact(job, finishJob);
  expect((await download(manager, `/files/${fileId}`)).text).toBe('primary');
  expect(replicaProblems).toEqual(['interrupted']);
});

test('a finished read is kept, though its marker cannot be deleted', async () => {
  await one.sql(`
    CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
    CREATE TRIGGER fail BEFORE DELETE ON replica_markers EXECUTE FUNCTION fail()`);
  onTestFinished(() => one.sql('DROP FUNCTION fail CASCADE'));
  expect(await two.runtime.replicas.read(inRecovery)).toBe(true);
  expect(replicaProblems).toEqual([]);
});

test('a standby that is down is skipped', async () => {
  await cluster.stopStandby();
  expect((await extract(manager, await makeDataset(manager))).text).toContain('just now');
  expect(replicaProblems).toEqual(['unreachable']);
});

test('subscriptions cross nodes', async () => {
  const formId = (await manager.participant('101-001')).form('VITALS').id;
  const forms = connect(two.as('site-crc')).subscribe(
    `subscription ($environmentId: ID!, $after: String) {
      formChanged(environmentId: $environmentId, after: $after) { form { id items { oid value } } } }`,
    { environmentId, after: await currentCursor(manager, environmentId) },
  );
  // The first change may be read as a backlog. The second arrives while the stream is waiting.
  for (const [index, value] of ['first', 'second'].entries()) {
    await manager.must('formSave', { formId, values: values({ NOTES: value }) });
    expect((await forms.first(index + 1))[index].form).toEqual({
      id: formId,
      items: expect.arrayContaining([{ oid: 'NOTES', value }]),
    });
  }
});

test('nodes go on through a rotation, and one that has yet to load a key writes nothing under the old', async () => {
  const formId = (await manager.participant('101-001')).form('FOLLOW_UP_CONTACT').id;
  const save = (node, ADDRESS) =>
    node.as('site-crc').mutate('formSave', { formId, values: values({ ADDRESS }) });
  const keyInUse = async () =>
    (await one.sql(`SELECT left(sealed_values, 1) AS id FROM forms WHERE id = $1`, [formId.split('_')[1]]))[0]
      .id;
  const refresh = ({ runtime }) => runtime.keys.refresh(runtime.db);

  await rotateKeys(one.runtime);
  await one.sql(`UPDATE keys SET used_from = used_from + interval '1 hour'`);
  await refresh(one);
  expect(await save(one, 'Before')).toEqual({ userErrors: [] });
  expect(await keyInUse()).toBe('1');

  await one.sql(`UPDATE keys SET used_from = used_from - interval '2 hours'`);
  await refresh(one);
  expect(await save(one, 'After')).toEqual({ userErrors: [] });
  expect(await keyInUse()).toBe('3');
  const vitals = {
    formId: (await manager.participant('101-001')).form('VITALS').id,
    values: values({ NOTES: 'late' }),
  };
  const { error } = await expectNoChanges(one, () => two.as('site-crc').mutate('formSave', vitals));
  expect(error.code).toBe('UNAVAILABLE');

  await refresh(two);
  expect(await save(two, 'Caught up')).toEqual({ userErrors: [] });
  expect((await verifyAudit(one.runtime)).breaks).toEqual([]);

  await rewrapKeys(one.runtime, 'a secret that these nodes lack');
  await expect(refresh(two)).rejects.toThrow("does not open this database's keys");
  expect(await save(two, 'Under the new secret')).toEqual({ userErrors: [] });
});
