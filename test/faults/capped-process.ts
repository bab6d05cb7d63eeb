import { fork } from 'node:child_process';
import { onTestFinished } from 'vitest';

/**
 * Asks a script questions, one at a time, in a process with a capped heap. If the process dies or takes too long,
 * the answer is `{ ended: why }`, and the next question gets a new one. The script says when it is ready.
 */
export function cappedProcess(script, { heapMiB, seconds }) {
  let child;
  let errors = '';
  onTestFinished(() => void child?.kill('SIGKILL'));

  const nextAnswer = (limit) =>
    new Promise((resolve) => {
      let late = false;
      const timer = setTimeout(() => (late = child.kill('SIGKILL')), limit * 1000);
      const settle = (answer) => {
        clearTimeout(timer);
        child.off('message', settle).off('close', end);
        resolve(answer);
      };
      const end = () => {
        settle({ ended: late ? `no answer in ${limit} s` : `the process died: ${errors.slice(0, 1500)}` });
        child = undefined;
      };
      child.on('message', settle).on('close', end);
    });

  return async (question) => {
    if (!child) {
      errors = '';
      const execArgv = [`--max-old-space-size=${heapMiB}`];
      child = fork(script, {
        execArgv,
        serialization: 'advanced',
        stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      });
      child.stderr.on('data', (text) => (errors += text));
      const { ended } = await nextAnswer(60);
      if (ended) throw new Error(`${script} did not start: ${ended}`);
    }
    child.send(question);
    return nextAnswer(seconds);
  };
}
