import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Client, valueOf, values } from '../support/client.js';
import { scratchFolder, startCommand, trialgate } from '../support/command.js';
import { PASSWORD } from '../support/databases.js';
import { clinical, odm, site, STUDY, subject, visit } from '../support/odm.js';
import { externalDatabase } from '../support/serving.js';

function writeStudyFile(content, encoding = 'utf8') {
  const path = join(scratchFolder(), 'study.xml');
  writeFileSync(path, content, encoding);
  return path;
}

const DATA = clinical(
  subject('1', site('A') + visit({ NOTE: '37 °C', DAY: '2026-01-01' }, 'oc:StartDate="2026-01-01"')),
  subject('2', site('B')),
);

test('a study is imported and exported unchanged, in any encoding and time zone', async () => {
  const env = await externalDatabase();
  const files = [
    writeStudyFile(odm(STUDY)),
    writeStudyFile(`<?xml version="1.0" encoding="ISO-8859-1"?>${odm(DATA)}`, 'latin1'),
  ];
  const imported = await trialgate(['study', 'import', ...files, '--json'], {
    ...env,
    TZ: 'Pacific/Kiritimati',
  });
  const result = JSON.parse(imported.stdout);
  expect(result).toEqual({
    environmentId: expect.stringMatching(/^Environment_[\da-f-]{36}$/),
    sites: 2,
    participants: 2,
    values: 2,
    warnings: [expect.stringContaining('Length 1')],
  });

  const uuid = result.environmentId.split('_')[1];
  const { status, stdout } = await trialgate(['study', 'export', uuid], {
    ...env,
    TZ: 'America/Los_Angeles',
  });
  expect(status).toBe(0);
  for (const text of [
    'Value="37 °C"',
    'Value="2026-01-01"',
    '<Comment>2026-01-01</Comment>',
    'SubjectKey="2"',
  ])
    expect(stdout).toContain(text);

  const unknown = await trialgate(['study', 'export', 'nope'], env);
  expect(unknown).toMatchObject({ status: 1, stdout: '' });
  expect(unknown.stderr).toContain(
    `There is no environment "nope". These are published:\n  ${result.environmentId}`,
  );
});

test.each([
  [
    'data without metadata',
    () => writeStudyFile(odm(DATA)),
    /^\S+study.xml, line 2: The data need the metadata .*\n$/,
  ],
  ['a missing file', () => 'missing.xml', /^There is no file missing.xml.\n$/],
  ['a folder', scratchFolder, /is a folder/],
])('refuses %s before it starts a database', async (_name, path, message) => {
  const TRIALGATE_DATA_DIR = scratchFolder();
  const result = await trialgate(['study', 'import', path()], { TRIALGATE_DATA_DIR });
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
  expect(readdirSync(TRIALGATE_DATA_DIR)).toEqual([]);
});

test('each study of a demo keeps its own edits', async () => {
  const env = { TRIALGATE_DATA_DIR: scratchFolder(), TRIALGATE_DEMO_PASSWORD: PASSWORD };
  async function start(content) {
    const demo = await startCommand(['demo', '--study', writeStudyFile(content)], env);
    const crc = await Client.signIn(demo.url, 'site-crc', PASSWORD);
    return { ...demo, crc, form: (await crc.participant('1')).form('VITALS') };
  }

  const first = await start(odm(STUDY, DATA));
  await first.crc.must('formSave', { formId: first.form.id, values: values({ NOTE: 'edited' }) });
  expect(await first.stop()).toMatchObject({
    stdout: expect.stringContaining('Imported Trial: 2 sites, 2 participants, 2 values.'),
    stderr: expect.stringContaining('Warnings:'),
  });

  const other = await start(odm(STUDY, DATA.replace('37', '38')));
  expect(valueOf(other.form, 'NOTE')).toBe('38 °C');
  await other.stop();

  const again = await start(odm(STUDY, DATA));
  expect(valueOf(again.form, 'NOTE')).toBe('edited');
  const { id } = await again.crc.environment('id');
  expect((await trialgate(['study', 'export', id, '--demo'], env)).stdout).toContain('Value="edited"');
  expect((await again.stop()).stdout).not.toContain('Imported');
});
