import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { recoverLostJobs } from '../../../src/services/jobs/queue.js';
import { statusOf, until } from '../installation.js';
import { randomFor } from '../random.js';
import { faultsIn } from './checks.js';
import { send } from './writes.js';

const [WRITERS, IMPORT_SIZE] = [6, 60];
const [IMPORT_GATE, COMMIT_GATE, BATCH_GATES] = [1, 2, 1000];

/**
 * While the test holds a gate, an import waits at its first write, or a request's write waits inside its COMMIT.
 * So does an import's batch, at BATCH_GATES plus the number of participants that it would make done.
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

/** Every victim at every moment in turn. The seed settles the rest. */
function planOf(number) {
  const random = randomFor(`round ${number}`);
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
async function strike({ installation, nodes, ledger }, number, plan) {
  const { sql, end } = await installation.session();
  const openWrite = (what, matches) =>
    until(what, async () => (await sql(OPEN_WRITES)).find(matches), { everyMs: 1 });

  // Whichever node takes the job is the worker, and the other takes the requests.
  await sql(`SELECT pg_advisory_lock(0, ${IMPORT_GATE})`);
  const job = await ledger.startImport(nodes[0].client, plan.mode, IMPORT_SIZE);
  const taken = await openWrite('a node to take the import', ({ gate }) => gate === IMPORT_GATE);
  const [worker, server] = nodes[0].name === taken.node ? nodes : nodes.toReversed();
  const [writing, enough] = [new AbortController(), ledger.writes.length + plan.writesBefore];
  const writers = Array.from({ length: WRITERS }, (_, index) =>
    ledger.keepWriting(server.client, randomFor(`writer ${number} ${index}`), writing.signal),
  );
  try {
    await until('the writers to get going', () => ledger.writes.length >= enough);
    const node = plan.victim === 'worker' ? worker : server;
    const isVictims = (write) => write.node === node.name && (node === server || write.importing);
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
      (write) => isVictims(write) && (!plan.inCommit || isHeld(write)),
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

async function finishImport({ installation, nodes }, job, { interrupted, hurry }) {
  if (interrupted && hurry) {
    // As if the lease's 30 seconds had passed, and a node's sweep had come round.
    await installation.sql(`UPDATE jobs SET lease_until = now() WHERE lease_until IS NOT NULL`);
    await recoverLostJobs(installation.runtime.db);
  }
  const outcome = await until(
    'the import to end',
    async () => {
      const found = await nodes[0].client.node(job.id, 'status failure');
      return !['QUEUED', 'RUNNING'].includes(found.status) && found;
    },
    { seconds: 90, everyMs: 100 },
  );
  expect(outcome).toEqual({ status: 'SUCCEEDED', failure: null });
  job.finished = true;
}

/** One kill and the recovery from it. Gives what the kill hit. Without `hurry`, the nodes find the lost job unaided. */
export async function playRound(stage, number, { hurry }) {
  const { installation, nodes, ledger } = stage;
  const plan = planOf(number);
  const { job, open, killed } = await strike(stage, number, plan);
  if (killed) nodes[nodes.indexOf(killed)] = await installation.startNode(killed.name);
  else await installation.startPostgres();
  for (const node of nodes)
    await until(`${node.name} to be ready`, async () => (await statusOf(node, '/readyz')) === 200);

  const session = await installation.session();
  const about = `round ${number}: ${JSON.stringify(plan)}`;
  expect(await faultsIn(session, ledger), `before the retries of ${about}`).toEqual([]);
  const cutOff = ledger.writes.filter(({ acknowledged }) => !acknowledged);
  for (const [index, write] of cutOff.entries()) await send(nodes[index % 2].client, write);
  expect(
    ledger.writes.filter(({ acknowledged }) => !acknowledged),
    about,
  ).toEqual([]);
  await finishImport(stage, job, { interrupted: plan.victim !== 'server', hurry });
  expect(await faultsIn(session, ledger), `after the retries of ${about}`).toEqual([]);

  // After its own crash, PostgreSQL may give a lost transaction's id to another.
  const [{ fate, attempts }] = await session.sql(
    `SELECT pg_xact_status($1::xid8) AS fate, attempts FROM jobs ORDER BY created_at DESC LIMIT 1`,
    [killed ? open.xid : null],
  );
  await session.end();
  const replayed = cutOff.filter((write) => write.replayed).length;
  return { ...plan, fate, jobResumed: attempts > 1, replayed, redone: cutOff.length - replayed };
}
