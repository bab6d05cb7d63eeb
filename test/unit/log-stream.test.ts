import { pino } from 'pino';
import { expect, test } from 'vitest';
import { LogStream } from '../../src/server/log-stream.js';

/** Its output takes at most `room` bytes a call, or fails with the code `fault`. */
function logTo(output) {
  const taken = [];
  const stream = new LogStream((bytes) => {
    if (output.fault) throw Object.assign(new Error('It failed.'), { code: output.fault });
    taken.push(bytes.subarray(0, output.room));
    return taken.at(-1).length;
  });
  const messages = () =>
    Buffer.concat(taken)
      .toString()
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line).msg);
  return { stream, log: pino({ base: null }, stream), messages };
}

test('a warning goes out at once, after the lines before it, and the rest at exit', () => {
  const { stream, log, messages } = logTo({ room: 7 });
  log.info('première');
  expect(messages()).toEqual([]);
  log.warn('second');
  log.info('last');
  expect(messages()).toEqual(['première', 'second']);
  stream.finish();
  expect(messages()).toEqual(['première', 'second', 'last']);
});

test.each(['EAGAIN', 'ENOSPC', 'EPIPE'])(
  'an output that gives %s stops neither a request nor an exit',
  (fault) => {
    const output = { fault };
    const { stream, log, messages } = logTo(output);
    const line = `${JSON.stringify({ msg: 'x'.repeat(2 ** 20) })}\n`;
    for (let count = 0; count < 20; count++) stream.write(line);
    stream.finish(0);
    output.fault = undefined;
    stream.flush();
    log.error('back');
    expect(messages().map(({ length }) => length)).toEqual([...Array(16).fill(2 ** 20), 4]);
  },
);
