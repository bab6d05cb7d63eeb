import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder, trialgate } from '../support/command.js';
import { runSql } from '../support/databases.js';
import { asciiTexts } from '../support/meddra.js';
import { externalDatabase } from '../support/serving.js';

function writeDistribution(texts) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'MedAscii'));
  for (const [name, text] of Object.entries(texts))
    writeFileSync(join(folder, 'MedAscii', `${name.toUpperCase()}.asc`), text);
  return folder;
}

test('meddra load loads a distribution once, and stores nothing from an invalid one', async () => {
  const env = await externalDatabase();
  const load = (texts) => trialgate(['meddra', 'load', writeDistribution(texts)], env);
  const texts = asciiTexts();

  expect(await load({ ...texts, mdhier: `${texts.mdhier}junk$` })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('MDHIER.asc, line 10: it must have 12 fields, and has 1.'),
  });
  expect(await load(texts)).toMatchObject({
    status: 0,
    stdout: 'Loaded MedDRA invented-1: 21 lowest level terms under 9 preferred terms.\n',
  });
  expect(await load(texts)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is loaded already'),
  });
  expect(await runSql(env.DATABASE_URL, 'SELECT FROM meddra_terms')).toHaveLength(21);
  expect(await runSql(env.DATABASE_URL, 'SELECT type, actor_kind, new_value FROM audit_entries')).toEqual([
    { type: 'DICTIONARY_LOADED', actor_kind: 'OPERATOR', new_value: 'invented-1' },
  ]);
});
