import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cappedProcess } from './capped-process.js';
import { mutantsOf } from './mutation/mutants.js';

const ROOT = 'src/permissions/';
const unit = (name) => ({ file: `test/unit/${name}.test.ts` });
const QUICK = [
  ...['decide', 'access', 'gates', 'scope', 'compare', 'shield', 'arguments', 'marks', 'matrix-file'].map(
    unit,
  ),
  // Its other tests are about the built package.
  { file: 'test/commands/library.test.ts', only: /^(decision|bad argument|a lock|the matrix loads)/ },
];
const SLOW = ['narrowing', 'matrix'].map(unit);

/** survivors.txt has "# file" headings, and under each reason the names of its mutants, indented. */
function explained() {
  let [file, reason] = ['', ''];
  return readFileSync('test/faults/mutation/survivors.txt', 'utf8')
    .split('\n')
    .flatMap((line) => {
      if (line.startsWith('  ')) return reason ? `${file}: ${line.trim()}` : [];
      if (line.startsWith('# ')) [file, reason] = [line.slice(2), ''];
      else reason = line;
      return [];
    });
}

test(
  'the tests kill 95% of the mutants of src/permissions, and each survivor is explained',
  { timeout: 900_000 },
  async () => {
    const ask = cappedProcess('test/faults/mutation/runner.js', { heapMiB: 512, seconds: 60 });
    const loadedBy = new Map();
    for (const suite of [...QUICK, ...SLOW]) {
      const answer = await ask({ suites: [suite] });
      expect(answer, `${suite.file} without a mutant`).toEqual({
        passed: expect.any(Number),
        files: expect.any(Array),
      });
      expect(answer.passed).toBeGreaterThan(0);
      loadedBy.set(suite, answer.files);
    }

    const files = readdirSync(ROOT, { recursive: true }).filter((name) => name.endsWith('.ts'));
    const [survivors, counts] = [
      [],
      { logic: { mutants: 0, killed: 0 }, literal: { mutants: 0, killed: 0 } },
    ];
    for (const name of files.sort()) {
      const loading = (suites) => suites.filter((suite) => loadedBy.get(suite).includes(ROOT + name));
      const quick = loading(QUICK);
      for (const mutant of mutantsOf(ROOT + name)) {
        const { failed, invalid, ended } = await ask({ mutant, suites: [...quick, ...loading(SLOW)] });
        expect(invalid, mutant.name).toBeUndefined();
        // Only a test's own verdict kills: on a busy machine, running out of time proves nothing.
        counts[mutant.kind].mutants++;
        if (failed) counts[mutant.kind].killed++;
        else survivors.push(`${name}: ${mutant.name}${ended ? ` (${ended})` : ''}`);
        quick.sort((a, b) => Number(b.file === failed) - Number(a.file === failed));
      }
    }

    // A mutant that spoilt the process would have made all after it look killed.
    expect(await ask({ suites: QUICK })).toHaveProperty('passed');

    const mutants = counts.logic.mutants + counts.literal.mutants;
    console.log({ files: files.length, mutants, survivors: survivors.length, ...counts });
    const listed = explained();
    expect
      .soft(survivors.filter((name) => !listed.includes(name)).join('\n'), 'survivors without a reason')
      .toBe('');
    expect
      .soft(listed.filter((name) => !survivors.includes(name)).join('\n'), 'listed, but no survivors')
      .toBe('');
    expect(1 - survivors.length / mutants).toBeGreaterThanOrEqual(0.95);
  },
);
