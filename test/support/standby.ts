import { execFileSync } from 'node:child_process';
import { appendFileSync, chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedPostgres } from '../../src/database/embedded/embedded-postgres.js';

/** Starts two separate PostgreSQL servers: a primary, and a standby that streams from it. */
export async function startPrimaryAndStandby() {
  const dataDir = mkdtempSync(join(tmpdir(), 'trialgate-test-'));
  chmodSync(dataDir, 0o711);
  const start = (name) => EmbeddedPostgres.open(dataDir, name, console.error);
  // The embedded PostgreSQL has no pg_basebackup, so the standby starts as a copy of the stopped primary.
  await (await start('primary')).close();
  execFileSync('cp', ['-a', join(dataDir, 'primary'), join(dataDir, 'standby')]);
  const primary = await start('primary');
  const data = join(dataDir, 'standby', 'postgres', 'data');
  writeFileSync(join(data, 'standby.signal'), '');
  appendFileSync(
    join(data, 'postgresql.conf'),
    `primary_conninfo = '${primary.url}'\nmax_standby_streaming_delay = 0\n`,
  );
  const standby = await start('standby').catch(async (error) => {
    await primary.close();
    throw error;
  });
  let stopped;
  const stopStandby = () => (stopped ??= standby.close());
  return {
    primaryUrl: primary.url,
    standbyUrl: standby.url,
    stopStandby,
    async stop() {
      await stopStandby();
      await primary.close();
      rmSync(dataDir, { recursive: true });
    },
  };
}
