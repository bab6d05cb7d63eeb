import { pino } from 'pino';
import { expect, test } from 'vitest';
import { LogStream } from '../../src/server/log-stream.js';

/** Creates a logger whose output writes at most `maxBytes` per call, or throws `errorCode`. */
function logTo(output) {
  const written = [];
  const stream = new LogStream((bytes) => {
    if (output.errorCode) throw Object.assign(new Error('It failed.'), { code: output.errorCode });
    written.push(bytes.subarray(0, output.maxBytes));
    return written.at(-1).length;
  });
  const messages = () =>
    Buffer.concat(written)
      .toString()
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line).msg);
  return { stream, log: pino({ base: null }, stream), messages };
}

test('a warning goes out at once, after the lines before it, and the rest at exit', () => {
  const { stream, log, messages } = logTo({ maxBytes: 7 });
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
  (errorCode) => {
    const output = { errorCode };
    const { stream, log, messages } = logTo(output);
    const line = `${JSON.stringify({ msg: 'x'.repeat(2 ** 20) })}\n`;
    for (let count = 0; count < 20; count++) stream.write(line);
    stream.finish(0);
    output.errorCode = undefined;
    stream.flush();
    log.error('back');
    expect(messages().map(({ length }) => length)).toEqual([...Array(16).fill(2 ** 20), 4]);
  },
);
