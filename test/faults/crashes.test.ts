import { expect, test } from 'vitest';
import { verifyAudit } from '../../src/services/audit/verify.js';
import { numberChanges } from '../../src/services/feed/numbering.js';
import { findProblems } from './crashes/checks.js';
import { GATES, runCrashRound } from './crashes/round.js';
import { WriteLog } from './crashes/writes.js';
import { enrolWithVitals, installationForFile } from './installation.js';

const ROUNDS = Number(process.env.FAULTS_ROUNDS ?? 50);
const installation = await installationForFile();
const rounds = [];
let writeLog;

test(
  `${ROUNDS} kills leave no write lost, partial or duplicated`,
  { timeout: 60_000 + ROUNDS * 20_000 },
  async () => {
    await installation.sql(GATES);
    const nodes = [await installation.startNode('node-1'), await installation.startNode('node-2')];
    const labels = Array.from({ length: 8 }, (_, index) => `SHARED-${index}`);
    writeLog = new WriteLog(await enrolWithVitals(nodes[0].client, labels));
    // The fiftieth round kills a worker, and waits for its lease to expire by itself.
    for (let number = 0; number < ROUNDS; number++)
      rounds.push(
        await runCrashRound({ installation, nodes, writeLog }, number, { expireLease: number !== 49 }),
      );
    expect((await verifyAudit(installation.runtime)).breaks).toEqual([]);
  },
);

test('the kills landed in mid-write, on both sides of the commit', () => {
  const summary = (victim) => {
    const own = rounds.filter((round) => round.victim === victim);
    const sum = (count) => own.reduce((total, round) => total + Number(count(round)), 0);
    return {
      kills: own.length,
      hits: sum(({ replayed, redone, jobResumed }) =>
        victim === 'worker' ? jobResumed : replayed + redone > 0,
      ),
      rolledBack: sum(({ transactionStatus }) => transactionStatus === 'aborted'),
      replayed: sum(({ replayed }) => replayed),
      redone: sum(({ redone }) => redone),
      jobsResumed: sum(({ jobResumed }) => jobResumed),
    };
  };
  const [server, worker, postgres] = ['server', 'worker', 'postgres'].map(summary);
  console.log({ writes: writeLog.writes.length, server, worker, postgres });
  for (const { kills, hits } of [server, worker, postgres]) expect(hits).toBeGreaterThan(0.8 * kills);
  expect([
    server.rolledBack,
    server.replayed,
    server.redone,
    worker.rolledBack,
    postgres.redone,
  ]).not.toContain(0);
  expect(worker.replayed + worker.redone, "requests that a worker's death failed").toBe(0);
});

const firstParticipantSql = (prefix) =>
  `(SELECT id FROM participants WHERE label LIKE '${prefix}-%' ORDER BY label LIMIT 1)`;
const SAVED_SERIAL_SQL = `(SELECT item_values ->> '1:NOTES' FROM forms WHERE item_values ->> '1:NOTES' ~ '^\\d{4,}$' LIMIT 1)`;

test.each([
  [
    'save \\d+ was acknowledged, and is lost',
    `DELETE FROM audit_entries WHERE new_value = ${SAVED_SERIAL_SQL}`,
  ],
  [
    'save \\d+ is not stored whole',
    `DELETE FROM audit_entries WHERE new_value = ${SAVED_SERIAL_SQL} AND field = 'DIABP'`,
  ],
  [
    'values differ',
    `UPDATE forms SET item_values = item_values - '1:DIABP' WHERE item_values ->> '1:NOTES' = ${SAVED_SERIAL_SQL}`,
  ],
  ['an old value is not', `UPDATE audit_entries SET old_value = '1' WHERE new_value = ${SAVED_SERIAL_SQL}`],
  [
    'the feed has not',
    `DELETE FROM changes WHERE position = (SELECT max(position) FROM changes WHERE 'NOTES' = ANY(written))`,
  ],
  ['enrolment \\d+ was acknowledged', `DELETE FROM participants WHERE id = ${firstParticipantSql('CRASH')}`],
  [
    'enrolment \\d+ is not stored whole',
    `DELETE FROM changes WHERE record_id = ${firstParticipantSql('CRASH')}`,
  ],
  [
    'query \\d+ is not stored whole and once',
    `INSERT INTO data_query_entries (data_query_id, position, at, actor_kind, actor_id, actor_name, status,
      assignee_id, text, sealed)
    SELECT data_query_id, position + 1, at, actor_kind, actor_id, actor_name, status,
      assignee_id, text, sealed FROM data_query_entries WHERE text LIKE 'CRASH-%' LIMIT 1`,
  ],
  ['a query has no entry', `DELETE FROM data_query_entries WHERE text LIKE 'CRASH-%'`],
  [
    'has not both rows',
    `DELETE FROM events WHERE participant_id = ${firstParticipantSql('IMPORT')} AND repeat = 2`,
  ],
  ['has 59 of its 60', `DELETE FROM participants WHERE id = ${firstParticipantSql('IMPORT')}`],
])('damage is found: %s', async (problem, damage) => {
  await numberChanges(installation.runtime.db);
  expect(await findProblems(await installation.session(), writeLog, damage)).toContainEqual(
    expect.stringMatching(problem),
  );
});

test('damage is found: a broken chain', async () => {
  await installation.sql(`SET session_replication_role = replica;
    DELETE FROM audit_entries WHERE new_value = ${SAVED_SERIAL_SQL} AND field = 'DIABP'`);
  expect((await verifyAudit(installation.runtime)).breaks).toHaveLength(1);
});
