import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { recoverLostJobs } from '../../../src/services/jobs/queue.js';
import { statusOf, waitFor } from '../installation.js';
import { seededRandom } from '../random.js';
import { findProblems } from './checks.js';
import { send } from './writes.js';

const WRITERS = 6;
const IMPORT_SIZE = 60;
const IMPORT_GATE = 1;
const COMMIT_GATE = 2;
const BATCH_GATES = 1000;

/**
 * Triggers that pause a write while the test holds an advisory lock, called a gate. IMPORT_GATE
 * pauses an import at its first write, and COMMIT_GATE pauses a request inside its COMMIT. Gate
 * `BATCH_GATES + n` pauses the COMMIT of the import batch that brings the number of finished
 * participants to n.
 */
export const GATES = `
  CREATE FUNCTION pass_gate() RETURNS trigger LANGUAGE plpgsql AS $$
  DECLARE gate int := TG_ARGV[0]::int;
  BEGIN
    IF gate = ${BATCH_GATES} THEN gate := gate + NEW.done; END IF;
    PERFORM pg_advisory_lock_shared(0, gate), pg_advisory_unlock_shared(0, gate);
    RETURN NULL;
  END $$;
  CREATE TRIGGER start_gate AFTER UPDATE OF done ON imports FOR EACH ROW EXECUTE FUNCTION pass_gate(${IMPORT_GATE});
  CREATE CONSTRAINT TRIGGER batch_gate AFTER UPDATE OF done ON imports INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION pass_gate(${BATCH_GATES});
  CREATE CONSTRAINT TRIGGER commit_gate AFTER INSERT ON idempotency_keys INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION pass_gate(${COMMIT_GATE})`;

const OPEN_WRITES = `
  SELECT pid, application_name AS node, backend_xid::text AS xid,
    (SELECT objid::int FROM pg_locks l WHERE l.pid = a.pid AND locktype = 'advisory' AND classid = 0 AND NOT granted) AS gate,
    EXISTS (SELECT FROM pg_locks l WHERE l.pid = a.pid AND relation = 'imports'::regclass AND mode = 'RowExclusiveLock') AS importing
  FROM pg_stat_activity a WHERE backend_xid IS NOT NULL AND application_name LIKE 'node-%'`;

/**
 * Rounds cycle through every combination of victim and moment. The seed decides the other choices.
 */
function planOf(number) {
  const random = seededRandom(`round ${number}`);
  return {
    victim: ['server', 'worker', 'postgres'][number % 3],
    inCommit: number % 2 === 1,
    wholeCluster: number % 12 < 6,
    mode: random.pick(['ROW_BY_ROW', 'ALL_OR_NOTHING']),
    writesBefore: 20 + random.below(40),
    delayMs: random.below(120),
    importedBefore: random.below(IMPORT_SIZE),
  };
}

/** Starts an import and the writers, and kills the victim while it has a write open. */
async function killDuringWrite({ installation, nodes, writeLog }, number, plan) {
  const { sql, end } = await installation.session();
  const openWrite = (what, matches) =>
    waitFor(what, async () => (await sql(OPEN_WRITES)).find(matches), { everyMs: 1 });

  // Whichever node takes the job is the worker, and the other takes the requests.
  await sql(`SELECT pg_advisory_lock(0, ${IMPORT_GATE})`);
  const job = await writeLog.startImport(nodes[0].client, plan.mode, IMPORT_SIZE);
  const taken = await openWrite('a node to take the import', ({ gate }) => gate === IMPORT_GATE);
  const [worker, server] = nodes[0].name === taken.node ? nodes : nodes.toReversed();
  const writing = new AbortController();
  const targetWriteCount = writeLog.writes.length + plan.writesBefore;
  const writers = Array.from({ length: WRITERS }, (_, index) =>
    writeLog.keepWriting(server.client, seededRandom(`writer ${number} ${index}`), writing.signal),
  );
  try {
    await waitFor('the writers to get going', () => writeLog.writes.length >= targetWriteCount);
    const node = plan.victim === 'worker' ? worker : server;
    const isVictimWrite = (write) => write.node === node.name && (node === server || write.importing);
    // The last batch is always held, so that the import cannot end before its worker does.
    const heldFrom = BATCH_GATES + (plan.inCommit ? plan.importedBefore : IMPORT_SIZE);
    if (node === worker)
      await sql(
        `SELECT pg_advisory_lock(0, gate) FROM generate_series(${heldFrom}, ${BATCH_GATES + IMPORT_SIZE}) gate`,
      );
    await sql(`SELECT pg_advisory_unlock(0, ${IMPORT_GATE})`);
    await sleep(plan.delayMs);
    if (plan.inCommit && node === server) await sql(`SELECT pg_advisory_lock(0, ${COMMIT_GATE})`);
    const isHeld = ({ gate }) => (node === server ? gate === COMMIT_GATE : gate >= BATCH_GATES);
    const open = await openWrite(
      'a write to be open',
      (write) => isVictimWrite(write) && (!plan.inCommit || isHeld(write)),
    );
    if (plan.victim !== 'postgres') {
      await node.stop('SIGKILL');
      return { job, open, killed: node };
    }
    await installation.killPostgres(plan.wholeCluster ? undefined : open.pid);
    return { job, open };
  } finally {
    writing.abort();
    await end();
    await Promise.all(writers);
  }
}

async function finishImport({ installation, nodes }, job, { interrupted, expireLease }) {
  if (interrupted && expireLease) {
    // Simulates the 30-second lease expiring, and a node's periodic recovery running.
    await installation.sql(`UPDATE jobs SET lease_until = now() WHERE lease_until IS NOT NULL`);
    await recoverLostJobs(installation.runtime.db);
  }
  const result = await waitFor(
    'the import to end',
    async () => {
      const found = await nodes[0].client.node(job.id, 'status failure');
      return !['QUEUED', 'RUNNING'].includes(found.status) && found;
    },
    { seconds: 90, everyMs: 100 },
  );
  expect(result).toEqual({ status: 'SUCCEEDED', failure: null });
  job.finished = true;
}

/**
 * Kills one process, checks the recovery, and returns what the kill interrupted. Without
 * `expireLease`, the nodes must recover the lost job by themselves.
 */
export async function runCrashRound(setup, number, { expireLease }) {
  const { installation, nodes, writeLog } = setup;
  const plan = planOf(number);
  const { job, open, killed } = await killDuringWrite(setup, number, plan);
  if (killed) nodes[nodes.indexOf(killed)] = await installation.startNode(killed.name);
  else await installation.startPostgres();
  for (const node of nodes)
    await waitFor(`${node.name} to be ready`, async () => (await statusOf(node, '/readyz')) === 200);

  const session = await installation.session();
  const roundLabel = `round ${number}: ${JSON.stringify(plan)}`;
  expect(await findProblems(session, writeLog), `before the retries of ${roundLabel}`).toEqual([]);
  const unacknowledged = writeLog.writes.filter(({ acknowledged }) => !acknowledged);
  for (const [index, write] of unacknowledged.entries()) await send(nodes[index % 2].client, write);
  expect(
    writeLog.writes.filter(({ acknowledged }) => !acknowledged),
    roundLabel,
  ).toEqual([]);
  await finishImport(setup, job, { interrupted: plan.victim !== 'server', expireLease });
  expect(await findProblems(session, writeLog), `after the retries of ${roundLabel}`).toEqual([]);

  // After its own crash, PostgreSQL may give a lost transaction's id to another.
  const [{ status: transactionStatus, attempts }] = await session.sql(
    `SELECT pg_xact_status($1::xid8) AS status, attempts FROM jobs ORDER BY created_at DESC LIMIT 1`,
    [killed ? open.xid : null],
  );
  await session.end();
  const replayed = unacknowledged.filter((write) => write.replayed).length;
  return {
    ...plan,
    transactionStatus,
    jobResumed: attempts > 1,
    replayed,
    redone: unacknowledged.length - replayed,
  };
}
