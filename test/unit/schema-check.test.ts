import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/command.js';

test('the released schema moves forward only when nothing breaks', () => {
  const cwd = scratchFolder();
  const released = join(cwd, 'schema.released.graphql');
  writeFileSync(released, 'type Query { a: Int! }');
  function release(schema) {
    writeFileSync(join(cwd, 'schema.graphql'), schema);
    const { status, stderr } = spawnSync(process.execPath, [resolve('scripts/schema.js'), 'release'], {
      cwd,
      encoding: 'utf8',
    });
    return { status, stderr, baseline: readFileSync(released, 'utf8') };
  }

  const grown = release('type Query { a: Int!, "New." b: Int }');
  expect(grown).toEqual({ status: 0, stderr: '', baseline: expect.stringContaining('b: Int') });
  expect(release('type Query { a: Int }')).toEqual({
    status: 1,
    stderr: expect.stringMatching(/'b' was removed.*'Query.a' changed type/s),
    baseline: grown.baseline,
  });
});
