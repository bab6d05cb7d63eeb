import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { loadUser } from '../../../src/identity/principals.js';
import { transact } from '../../../src/services/core/transaction.js';
import { enqueue, MAX_UNFINISHED_JOBS } from '../../../src/services/jobs/queue.js';
import { QUERIES_DOWNLOAD } from '../../../src/services/queries/export.js';
import { storedText } from '../../support/databases.js';
import { expectUserError } from '../../support/expectations.js';
import { waitForJob, requestJob } from '../../support/files.js';
import { trialForFile } from '../../support/trial.js';
import { eventually, waitForEmptyQueue } from '../../support/waiting.js';
import { workerForTest } from '../../support/workers.js';

const trial = await trialForFile({ worker: false });
const monitor = trial.as('site-monitor');
const { id: environmentId } = await monitor.environment('id');
const request = (client = monitor) => requestJob(client, 'dataQueriesDownload', { environmentId });
const statusOf = async (id) => (await monitor.node(id, 'status')).status;
// Spares the second attempt, so that it can finish.
const expireLeases = () =>
  trial.sql(`UPDATE jobs SET lease_until = now() WHERE status = 'RUNNING' AND attempts <> 2`);

/** Starts a worker for this test that calls `run` instead of the job's real work. */
async function startWorker(run = QUERIES_DOWNLOAD.run, options = {}) {
  const errors = [];
  const worker = await workerForTest(trial, {
    kinds: [{ ...QUERIES_DOWNLOAD, run }],
    onError: (error, context) => errors.push({ error, ...context }),
    sweepMs: 50,
    ...options,
  });
  return { ...worker, errors };
}

async function runForever(job) {
  for (;;) await Promise.all([job.progress(1, 4), sleep(5)]);
}

test('a job waits for a worker, and only its requester sees it', async () => {
  const first = await request();
  const second = await request();
  expect(await monitor.node(first, 'kind status progress file { url }')).toEqual({
    kind: 'QUERIES_DOWNLOAD',
    status: 'QUEUED',
    progress: 0,
    file: null,
  });
  const listJobs = async (client) =>
    (await client.query('{ viewer { jobs { nodes { id } } } }')).viewer.jobs.nodes;
  expect(await listJobs(monitor)).toEqual([{ id: second }, { id: first }]);
  for (const other of ['admin', 'study-data-manager']) {
    expect(await trial.as(other).node(first, 'id')).toBeNull();
    expect(await listJobs(trial.as(other))).toEqual([]);
  }
  const payloads = await trial.sql('SELECT payload FROM graphile_worker._private_jobs ORDER BY id');
  expect(payloads).toEqual([first, second].map((id) => ({ payload: { id: id.slice(4) } })));
  expect(JSON.stringify(await trial.sql('SELECT * FROM jobs'))).not.toContain(environmentId.split('_')[1]);

  await startWorker();
  for (const id of [first, second])
    expect(await waitForJob(monitor, id)).toMatchObject({
      status: 'SUCCEEDED',
      progress: 100,
      failure: null,
    });
  await waitForEmptyQueue(trial);
});

test("a job is rolled back with its requester's transaction", async () => {
  const [{ id }] = await trial.sql(`SELECT id FROM users WHERE username = 'site-viewer'`);
  const caller = { runtime: trial.runtime, principal: await loadUser(trial.runtime.db, id) };
  const attempt = transact(caller, async (tx) => {
    await enqueue(tx, QUERIES_DOWNLOAD, {});
    throw new Error('undone');
  });
  await expect(attempt).rejects.toThrow('undone');
  expect(await trial.sql(`SELECT FROM jobs WHERE requester_id = $1`, [id])).toEqual([]);
  expect(await trial.sql('SELECT FROM graphile_worker.jobs')).toEqual([]);
});

test("a job runs with its requester's current permissions", async () => {
  const revoked = await request(trial.as('site-viewer'));
  const deactivated = await request(trial.as('study-viewer'));
  await trial.sql(
    `DELETE FROM role_assignments WHERE user_id = (SELECT id FROM users WHERE username = 'site-viewer')`,
  );
  await trial.sql(`UPDATE users SET active = FALSE WHERE username = 'study-viewer'`);
  await startWorker();
  expect(await waitForJob(trial.as('site-viewer'), revoked)).toMatchObject({
    status: 'FAILED',
    failure: 'Your access changed after you requested the job. No such Environment.',
    file: null,
  });
  await eventually(async () =>
    expect(await trial.sql('SELECT failure FROM jobs WHERE id = $1', [deactivated.slice(4)])).toEqual([
      { failure: 'The account that requested the job was deactivated.' },
    ]),
  );
});

test('an internal error is masked, and its message is stored nowhere', async () => {
  const { errors } = await startWorker(() => Promise.reject(new Error('systolic 180')));
  const { status, failure } = await waitForJob(monitor, await request());
  expect(status).toBe('FAILED');
  expect(failure).toBe(`Something went wrong on the server. Its log has the error ${errors[0].errorId}.`);
  expect(await trial.sql('SELECT FROM graphile_worker.jobs WHERE last_error IS NOT NULL')).toEqual([]);
  expect(await storedText(trial)).not.toContain('systolic 180');
});

test('a job shows its progress, and a stopping worker returns it to the queue', async () => {
  const worker = await startWorker(runForever, { drainMs: 0 });
  const id = await request();
  await eventually(async () =>
    expect(await monitor.node(id, 'status progress')).toEqual({ status: 'RUNNING', progress: 25 }),
  );
  await worker.stop();
  expect(await statusOf(id)).toBe('QUEUED');
  await startWorker();
  expect(await waitForJob(monitor, id)).toMatchObject({ status: 'SUCCEEDED' });
  expect(await trial.sql('SELECT attempts FROM jobs WHERE id = $1', [id.slice(4)])).toEqual([
    { attempts: 1 },
  ]);
});

test('a stopping worker lets a short job finish', async () => {
  let resume;
  const worker = await startWorker(async (job, parameters) => {
    await new Promise((resolve) => (resume = resolve));
    return QUERIES_DOWNLOAD.run(job, parameters);
  });
  const id = await request();
  await eventually(() => expect(resume).toBeDefined());
  const stopped = worker.stop();
  // If stop() did not wait for the job, it would have interrupted the job within this time.
  await sleep(100);
  resume();
  await stopped;
  expect(await statusOf(id)).toBe('SUCCEEDED');
});

test.each([
  [1, { status: 'SUCCEEDED' }],
  [3, { status: 'FAILED', failure: 'The job was interrupted 3 times. Request it again.' }],
])('a job whose worker died %i times', async (attempts, expected) => {
  const id = await request();
  await trial.sql(
    `UPDATE graphile_worker._private_jobs SET locked_at = now(), locked_by = 'dead', attempts = 1`,
  );
  await trial.sql(`UPDATE jobs SET status = 'RUNNING', attempts = $2 WHERE id = $1`, [id.slice(4), attempts]);
  await expireLeases();
  await startWorker();
  expect(await waitForJob(monitor, id)).toMatchObject(expected);
});

test('a worker that was presumed dead does not complete its job a second time', async () => {
  let runs = 0;
  let wake = () => {};
  const worker = await startWorker(async (job, parameters) => {
    if (++runs === 1) await new Promise((resolve) => (wake = resolve));
    return QUERIES_DOWNLOAD.run(job, parameters);
  });
  const countReleasedFiles = async () =>
    (await trial.sql('SELECT FROM files WHERE action IS NOT NULL')).length;
  const before = await countReleasedFiles();
  const id = await request();
  await eventually(async () => {
    await expireLeases();
    expect(await statusOf(id)).toBe('SUCCEEDED');
  });
  wake();
  await worker.stop();
  expect([await statusOf(id), await countReleasedFiles()]).toEqual(['SUCCEEDED', before + 1]);
});

test('a job, and its worker, survive the loss of every connection', async () => {
  let runs = 0;
  let disconnected = false;
  const { errors } = await startWorker((job, parameters) =>
    transact(job, async () => {
      if (++runs > 1) return;
      await trial.sql(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`);
      disconnected = true;
    }).then(() => QUERIES_DOWNLOAD.run(job, parameters)),
  );
  const id = await request();
  await eventually(async () => {
    expect(disconnected).toBe(true);
    await expireLeases();
    expect(await statusOf(id)).toMatch(/SUCCEEDED|FAILED/);
  });
  expect(errors.filter(({ errorId }) => errorId)).toEqual([]);
  expect([await statusOf(id), runs]).toEqual(['SUCCEEDED', 2]);
});

test("a job's log shows its latest attempt, in order", async () => {
  const id = await request();
  const log = async () => (await monitor.node(id, 'log { nodes { level code message } }')).log.nodes;
  const first = await startWorker(
    async (job) => {
      await job.log('INFO', 'FIRST', 'Cut short.');
      await runForever(job);
    },
    { drainMs: 0 },
  );
  await eventually(async () => expect(await log()).toHaveLength(1));
  await first.stop();
  await startWorker(async (job) => {
    await job.log('INFO', 'BEGUN', 'Begun.');
    await job.log('WARNING', 'ODD', 'Something is odd.');
    return async () => ({});
  });
  await waitForJob(monitor, id);
  expect(await log()).toEqual([
    { level: 'INFO', code: 'BEGUN', message: 'Begun.' },
    { level: 'WARNING', code: 'ODD', message: 'Something is odd.' },
  ]);
});

// Last, because it leaves the queue full.
test("one user's unfinished jobs are limited", async () => {
  for (let count = 0; count < MAX_UNFINISHED_JOBS; count++) await request();
  await expectUserError(
    trial,
    'site-monitor',
    'dataQueriesDownload',
    { environmentId },
    'INVALID',
    null,
    'unfinished jobs',
  );
});
