import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, onTestFinished } from 'vitest';
import { findBinaries } from '../../src/database/embedded/binaries.js';
import { Cluster, HOST, USER } from '../../src/database/embedded/cluster.js';
import { prepareFolder } from '../../src/database/embedded/folder.js';
import { isRunning } from '../../src/database/embedded/processes.js';
import { seedDemo } from '../../src/demo/seed.js';
import { startSession } from '../../src/identity/sessions.js';
import { Client } from '../support/client.js';
import { startCommand } from '../support/command.js';
import { openTestRuntime, PASSWORD, runSql, SECRET } from '../support/databases.js';

/**
 * Polls `check` and returns its first truthy result. Throws after `seconds`, which is how a hang is
 * detected.
 */
export async function waitFor(what, check, { seconds = 60, everyMs = 20 } = {}) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(everyMs)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Waited ${seconds} s for ${what}.`);
}

export const statusOf = async (node, path) => (await fetch(new URL(path, node.url))).status;

/** Starts a dedicated PostgreSQL with the demo study. Only the test stops or restarts it. */
export async function installationForFile() {
  const dataDir = mkdtempSync(join(tmpdir(), 'trialgate-faults-'));
  chmodSync(dataDir, 0o711);
  const folder = await prepareFolder(dataDir, 'faults');
  const cluster = new Cluster(folder, await findBinaries(folder));
  await cluster.initialize('faults');
  const port = await cluster.ensureRunning();
  const url = `postgres://${USER}:faults@${HOST}:${port}/postgres`;
  const opening = openTestRuntime(url);
  afterAll(async () => {
    await opening.then(({ db }) => db.close()).finally(() => cluster.stop());
    rmSync(dataDir, { recursive: true });
  });
  const runtime = await opening;
  await seedDemo(runtime, PASSWORD);
  const sql = (text, values) => runSql(url, text, values);
  const [{ id }] = await sql(`SELECT id FROM users WHERE username = 'study-data-manager'`);
  const token = await startSession(runtime.db, id);
  const postmaster = () => parseInt(readFileSync(join(folder, 'postgres/data/postmaster.pid'), 'utf8'));

  return {
    runtime,
    sql,
    stopPostgres: () => cluster.stop(),

    async startPostgres() {
      await cluster.ensureRunning(port);
      await waitFor('PostgreSQL to recover', () => sql('SELECT').catch(() => false));
    },

    /**
     * Kills the postmaster and all its children, or only `backend`, after which PostgreSQL ends the
     * other children itself.
     */
    async killPostgres(backend = undefined) {
      const pid = postmaster();
      const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g).map(Number);
      const victims = [pid, ...children].filter((each) => backend === undefined || each === backend);
      if (victims.length === 0) throw new Error(`Process ${backend} is not of this cluster.`);
      for (const victim of victims) {
        try {
          process.kill(victim, 'SIGKILL');
        } catch (error) {
          if (error.code !== 'ESRCH') throw error;
        }
      }
      const dying = backend === undefined ? victims : children;
      await waitFor('PostgreSQL to die', () => !dying.some((each) => isRunning(each, 'postgres')));
    },

    /**
     * Opens a dedicated connection, for locks and transactions. Losing it raises no unhandled
     * error.
     */
    async session() {
      const client = new pg.Client(url).on('error', () => {});
      await client.connect();
      onTestFinished(() => client.end());
      return {
        sql: async (text, values = []) => [await client.query(text, values)].flat().at(-1).rows,
        end: () => client.end(),
      };
    },

    /**
     * Starts `trialgate serve` as a process, with a Data Manager's `client`. Its connections have
     * `name` as their application_name.
     */
    async startNode(name, settings = {}) {
      const env = { DATABASE_URL: `${url}?application_name=${name}`, TRIALGATE_SECRET: SECRET, ...settings };
      const node = await startCommand(['serve'], env);
      return { ...node, name, client: new Client(node.url, token) };
    },
  };
}

/** Enrols participants at the first site, and gives the Vital signs form of each. */
export async function enrolWithVitals(client, labels) {
  const {
    id: environmentId,
    sites,
    eventDefinitions,
  } = await client.environment('id sites { id } eventDefinitions { id oid }');
  const siteId = sites[0].id;
  const definitionId = eventDefinitions.find(({ oid }) => oid === 'SCREENING').id;
  const formIds = [];
  for (const label of labels) {
    const { participant } = await client.must('participantAdd', { siteId, label }, 'participant { id }');
    const visit = { participantId: participant.id, definitionId, startDate: '2026-06-01' };
    formIds.push((await client.must('eventSchedule', visit, 'event { forms { id } }')).event.forms[0].id);
  }
  return { environmentId, siteId, formIds };
}
