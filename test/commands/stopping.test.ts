import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { FOREGROUND_SCRIPT_PATTERN } from '../../src/cli/stopping.js';
import { scratchFolder } from '../support/command.js';
import { externalDatabase } from '../support/serving.js';
import { eventually } from '../support/waiting.js';

/** Runs `npm start` with this script, and waits until the server is ready. */
async function npmStart(start) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ scripts: { start } }));
  symlinkSync(resolve('bin'), join(cwd, 'bin'));
  const env = {
    PATH: process.env.PATH,
    HOME: cwd,
    PORT: '0',
    ...(await externalDatabase()),
    TRIALGATE_DATA_DIR: cwd,
  };
  const npm = spawn('npm', ['start', '--no-update-notifier'], { cwd, env, detached: true });
  // The server holds npm's pipes, so they close only once it has ended too.
  const closed = once(npm, 'close');
  let output = '';
  let running = true;
  void closed.then(() => (running = false));
  for (const pipe of [npm.stdout, npm.stderr]) pipe.on('data', (text) => (output += text));
  onTestFinished(async () => {
    if (running) process.kill(-npm.pid);
    await closed;
  });
  const url = await eventually(() => /(http:\S+)\/graphql/.exec(output)[1]);
  return { npm, url, output: () => output, isRunning: () => running };
}

test('a signal to npm alone drains the server that it started', async () => {
  const { npm, output, isRunning } = await npmStart('node bin/trialgate.js serve');
  npm.kill('SIGTERM');
  await eventually(() => expect(isRunning()).toBe(false));
  expect(output()).toContain('draining');
});

test('a server that a script put in the background outlives the script', async () => {
  const { npm, url } = await npmStart('node bin/trialgate.js serve & read line');
  npm.stdin.end('\n');
  await once(npm, 'exit');
  // The server checks its parent process four times a second.
  await sleep(750);
  expect((await fetch(`${url}/readyz`)).status).toBe(200);
});

test.each([
  ['trialgate', true],
  ['"trialgate" serve', true],
  ['node ./bin/trialgate.js serve 2>&1', true],
  ['node trialgate-up.js', false],
  ['node start-trialgate.js', false],
  ['trialgate audit verify; ./daemon.sh', false],
  ['trialgate serve >log 2>&1 &', false],
])('the script %s is one that waits for the server: %s', (script, waits) => {
  expect(FOREGROUND_SCRIPT_PATTERN.test(script)).toBe(waits);
});
