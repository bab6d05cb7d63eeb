// Starts each contender as a process of its own, on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { SECRET } from '../study.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const NODE_24 = here('../node_modules/node24/bin/node');

async function start(node, args, env) {
  const began = performance.now();
  const child = spawn(node, args, {
    env: { PATH: process.env.PATH, NODE_ENV: 'production', ...env },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(child, 'exit');
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => /http:\S+\/graphql\b/.exec(text)?.forEach(resolve));
    exited.then(() => reject(new Error(`This did not start: ${[node, ...args].join(' ')}`)));
  });
  return {
    url,
    pid: child.pid,
    startSeconds: (performance.now() - began) / 1000,
    /** Linux only. */
    peakMegabytes: () =>
      Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024,
    stop: () => (child.kill(), exited),
  };
}

/** `trialgate serve`. One account sends thousands of requests a second, so the rate limit is on but raised. */
export const startTrialgate = (databaseUrl, dataDir, { node = process.execPath, build, profile } = {}) =>
  start(
    node,
    [
      ...(profile ? ['--cpu-prof', '--cpu-prof-dir', profile] : []),
      ...(build ? ['--import', here('builds.js')] : []),
      here('../../bin/trialgate.js'),
      'serve',
    ],
    {
      DATABASE_URL: databaseUrl,
      TRIALGATE_SECRET: SECRET,
      TRIALGATE_DATA_DIR: dataDir,
      TRIALGATE_RATE: '10000000',
      PORT: '0',
      BENCH_BUILD: build,
    },
  );

export const startPeer = (databaseUrl, version) =>
  start(version === 5 ? NODE_24 : process.execPath, [here(`peers/postgraphile${version}/server.js`)], {
    DATABASE_URL: databaseUrl,
    GRAPHILE_ENV: 'production',
  });
