import pg from 'pg';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { readSettings } from '../../src/cli/settings.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { buildSchema } from '../../src/resolvers/schema.js';
import { startServer } from '../../src/server/server.js';
import { Client } from './client.js';

let api;

/**
 * Starts another server on a trial's database, with these settings. It starts in milliseconds. The caller must stop
 * it.
 */
export async function startNode(trial, env = {}, options = {}) {
  const logged = [];
  const log = pino({ base: null }, { write: (line) => logged.push(line) });
  const settings = readSettings(env).server;
  const server = await startServer(
    trial.runtime,
    {
      host: '127.0.0.1',
      port: 0,
      log,
      ...settings,
      ...options,
      limits: { ...settings.limits, ...options.limits },
    },
    settings.subgraph ? undefined : (api ??= buildSchema(loadMatrix())),
  );
  let stopped;
  return {
    url: server.url,
    logged,
    anonymous: new Client(server.url),
    as: (username) => new Client(server.url, trial.as(username).token),
    stop: () => (stopped ??= server.stop()),
  };
}

/** Like `startNode`, but stops the server after the test. */
export async function nodeForTest(trial, env = {}, options = {}) {
  const node = await startNode(trial, env, options);
  onTestFinished(() => node.stop());
  return node;
}

/** Locks a table, to block the statements that need it. `waiting(n)` resolves once n statements are blocked. */
export async function holdTable(trial, table, mode = 'ACCESS EXCLUSIVE') {
  const connection = new pg.Client(trial.databaseUrl);
  await connection.connect();
  await connection.query(`BEGIN; LOCK TABLE ${table} IN ${mode} MODE`);
  let ended;
  const release = () => (ended ??= connection.end());
  onTestFinished(release);
  const blockedStatements = () =>
    trial.sql(`SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`);
  return {
    release,
    waiting: (count) => expect.poll(blockedStatements, { interval: 10, timeout: 30_000 }).toHaveLength(count),
  };
}
