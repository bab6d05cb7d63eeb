import { expect, inject, test } from 'vitest';
import { Client, valueOf, values } from '../support/client.js';
import { startCommand } from '../support/command.js';
import { corpusPath } from '../support/corpus.js';
import { createDatabase, digestTables, PASSWORD, runSql, SECRET } from '../support/databases.js';

const JUNO = corpusPath('odm', 'openclinica3-juno-full-extract.xml');

test("with JUNO, a coordinator reads and edits their own site's casebooks, and cannot access the other four sites", async () => {
  const DATABASE_URL = await createDatabase(inject('postgresUrl'));
  const env = { DATABASE_URL, TRIALGATE_SECRET: SECRET, TRIALGATE_DEMO_PASSWORD: PASSWORD };
  const { url, output } = await startCommand(['demo', '--study', JUNO], env);
  expect(output.stdout).toContain('5 sites, 22 participants, 3,908 values');
  const crc = await Client.signIn(url, 'site-crc', PASSWORD);
  const manager = await Client.signIn(url, 'study-data-manager', PASSWORD);

  const lists = 'sites { id name } participants(first: 100) { totalCount nodes { id label site { name } } }';
  const all = await manager.environment(lists);
  const own = await crc.environment(lists);
  expect(all.sites.map(({ name }) => name)).toEqual([...'ABCDE'].map((letter) => `Site ${letter}`));
  expect(own.sites).toEqual(all.sites.slice(0, 1));
  const atSiteA = all.participants.nodes.filter(({ site }) => site.name === 'Site A');
  expect(own.participants).toEqual({ totalCount: atSiteA.length, nodes: atSiteA });

  // Counted in the file: AuditLog and ChildNote elements, and the DiscrepancyNotes that are queries.
  const count = async (change) =>
    (await manager.environment(`auditEntries(filter: { changes: [${change}] }) { totalCount }`)).auditEntries
      .totalCount;
  // Records that can quote contact data are stored encrypted, and are not listed to a manager.
  const [stored] = await runSql(
    DATABASE_URL,
    `SELECT count(*)::int AS total, count(*) FILTER (WHERE sealed)::int AS encrypted
     FROM audit_entries WHERE type = 'IMPORTED_AUDIT_RECORD'`,
  );
  expect(stored).toEqual({ total: 5174, encrypted: 57 });
  expect([await count('IMPORTED_AUDIT_RECORD'), await count('IMPORTED_NOTE')]).toEqual([5174 - 57, 27]);
  expect(await runSql(DATABASE_URL, 'SELECT FROM data_queries WHERE check_name IS NULL')).toHaveLength(13);

  const casebook = await crc.participant('101-001');
  const form = casebook.form('F_DEMOGRAPHICS');
  expect(valueOf(form, 'I_DEMOG_DEM_AGE')).toBe('35 Years ');
  expect(form.status).toBe('COMPLETE');
  const edit = {
    values: values({ I_DEMOG_DEM_AGE: '36 Years' }),
    reasonForChange: 'Checked against the source',
  };
  await crc.must('formSave', { formId: form.id, ...edit });
  expect(valueOf((await crc.casebook(casebook.id)).form('F_DEMOGRAPHICS'), 'I_DEMOG_DEM_AGE')).toBe(
    '36 Years',
  );
  expect(await runSql(DATABASE_URL, 'SELECT FROM events WHERE signed')).toEqual([]);

  const before = await digestTables((text) => runSql(DATABASE_URL, text));
  const others = all.participants.nodes.filter((participant) => !atSiteA.includes(participant));
  expect(new Set(others.map(({ site }) => site.name)).size).toBe(4);
  for (const { id } of all.sites.slice(1)) {
    expect(await crc.node(id, 'id')).toBeNull();
    expect((await crc.mutate('participantAdd', { siteId: id, label: 'NEW' })).error.code).toBe('NOT_FOUND');
  }
  for (const { id } of others) {
    const { events, form: formOf } = await manager.casebook(id);
    const ids = [id, ...events.flatMap((event) => [event.id, ...event.forms.map((each) => each.id)])];
    expect(await Promise.all(ids.map((each) => crc.node(each, 'id')))).toEqual(ids.map(() => null));
    expect((await crc.mutate('formSave', { formId: formOf('F_DEMOGRAPHICS').id, ...edit })).error.code).toBe(
      'NOT_FOUND',
    );
  }
  expect(await digestTables((text) => runSql(DATABASE_URL, text))).toEqual(before);
});
