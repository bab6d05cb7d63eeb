import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { validateXML } from 'xmllint-wasm';
import { readRules } from '../../src/formats/rule-xml/read.js';
import { writeRules } from '../../src/formats/rule-xml/write.js';
import { corpusPath } from '../support/corpus.js';
import { EVERY_ACTION, ruleFile } from '../support/rules.js';

const readRuleFile = (name) => readFileSync(corpusPath('rules', name), 'utf8');
const parseRuleSources = async (xml) => (await readRules(xml)).map(({ source }) => source);
const ADVERSE_EVENT_RULES = readRuleFile('kirby-ae-show-insert-rules.xml');

test.each([
  ['plain checks', readRuleFile('kirby-discrepancy-rules.xml'), 3, 3],
  // Replace the placeholders, as the file's first line instructs.
  ['adverse events', ADVERSE_EVENT_RULES.replaceAll('#', '1').replaceAll('%', '2'), 33, 35],
  ['every action', ruleFile(EVERY_ACTION), 1, 8],
])('%s are read, and written as valid XML that reads the same', async (_name, xml, count, actions) => {
  const rules = await parseRuleSources(xml);
  expect([rules.length, rules.flatMap((rule) => rule.actions).length]).toEqual([count, actions]);
  const contents = writeRules(rules);
  expect(await parseRuleSources(contents)).toEqual(rules);
  const { errors } = await validateXML({
    xml: { fileName: 'rules.xml', contents },
    schema: readRuleFile('openclinica-rules.xsd'),
  });
  expect(errors).toEqual([]);
});

test.each([
  ['kirby-ae-show-insert-rules.xml', 'AE#EVENT', 'unlike "AE#EVENT"'],
  ['openclinica-rules-template.xml', '<Target', 'Target is empty'],
  ['openclinica-rules-template-with-notes.xml', '<Target', 'Target is empty'],
])('%s is refused at its first placeholder', async (name, placeholder, cause) => {
  const line =
    readRuleFile(name)
      .split('\n')
      .findIndex((each) => each.includes(placeholder)) + 1;
  await expect(readRules(readRuleFile(name))).rejects.toMatchObject({
    line,
    reason: expect.stringContaining(cause),
  });
});
