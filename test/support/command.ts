import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

const BIN = resolve('bin/trialgate.js');
// CI runs the smoke test again under another Node.
const NODE = process.env.TEST_NODE ?? process.execPath;

/** Creates a temporary folder that is removed after the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'trialgate-test-'));
  chmodSync(folder, 0o711);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

// A developer's own DATABASE_URL or data folder must never reach a test.
function launch(args, env, options) {
  const isolated = {
    PATH: process.env.PATH,
    PORT: '0',
    TRIALGATE_DATA_DIR: env.TRIALGATE_DATA_DIR ?? scratchFolder(),
  };
  const child = spawn(NODE, [BIN, ...args], { env: { ...isolated, ...env }, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  return { child, output, closed: once(child, 'close').then(([status]) => ({ status, ...output })) };
}

/** Runs the built command until it exits, and returns `{ status, stdout, stderr }`. */
export const trialgate = (args, env = {}, options = {}) => launch(args, env, options).closed;

/** Starts `demo` or `serve`, and waits until it is ready. It is stopped after the test. */
export async function startCommand(args, env = {}, options = {}) {
  const { child, output, closed } = launch(args, env, options);
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return closed;
  };
  onTestFinished(() => stop());
  const url = await new Promise((ready, fail) => {
    child.stdout.on('data', () => {
      const match = /(http:\S+)\/graphql/.exec(output.stdout);
      if (match) ready(match[1]);
    });
    closed.then(({ stderr }) => fail(new Error(stderr)));
  });
  return { url, output, stop };
}
