import { fork } from 'node:child_process';
import { onTestFinished } from 'vitest';

/**
 * Returns a function that sends a message to `script`, which runs in a process with a capped heap,
 * and resolves with its reply. If the process dies or times out, the reply is `{ ended: reason }`
 * and the next call starts a new process. The script must send one message when it is ready.
 */
export function cappedProcess(script, { heapMiB, seconds }) {
  let child;
  let stderr = '';
  onTestFinished(() => void child?.kill('SIGKILL'));

  const nextReply = (limit) =>
    new Promise((resolve) => {
      let timedOut = false;
      const timer = setTimeout(() => (timedOut = child.kill('SIGKILL')), limit * 1000);
      const settle = (reply) => {
        clearTimeout(timer);
        child.off('message', settle).off('close', end);
        resolve(reply);
      };
      const end = () => {
        settle({
          ended: timedOut ? `no answer in ${limit} s` : `the process died: ${stderr.slice(0, 1500)}`,
        });
        child = undefined;
      };
      child.on('message', settle).on('close', end);
    });

  return async (message) => {
    if (!child) {
      stderr = '';
      const execArgv = [`--max-old-space-size=${heapMiB}`];
      child = fork(script, {
        execArgv,
        serialization: 'advanced',
        stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      });
      child.stderr.on('data', (text) => (stderr += text));
      const { ended } = await nextReply(60);
      if (ended) throw new Error(`${script} did not start: ${ended}`);
    }
    child.send(message);
    return nextReply(seconds);
  };
}
