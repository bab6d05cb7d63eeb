import pg from 'pg';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { readSettings } from '../../src/cli/settings.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { buildSchema } from '../../src/resolvers/schema.js';
import { startServer } from '../../src/server/server.js';
import { Client } from './client.js';

let api;

/** Another server on a trial's database, with these settings. It starts in milliseconds, and the caller stops it. */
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

/** The same, stopped after the test. */
export async function nodeForTest(trial, env = {}, options = {}) {
  const node = await startNode(trial, env, options);
  onTestFinished(() => node.stop());
  return node;
}

/** Holds up whatever needs a table. `waiting(n)` settles once n statements are held up. */
export async function holdTable(trial, table, mode = 'ACCESS EXCLUSIVE') {
  const holder = new pg.Client(trial.databaseUrl);
  await holder.connect();
  await holder.query(`BEGIN; LOCK TABLE ${table} IN ${mode} MODE`);
  let ended;
  const release = () => (ended ??= holder.end());
  onTestFinished(release);
  const held = () =>
    trial.sql(`SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`);
  return {
    release,
    waiting: (count) => expect.poll(held, { interval: 10, timeout: 30_000 }).toHaveLength(count),
  };
}
