// Imports the CDISC pilot study's tables through the transformation queue, and compares them with an extract.
import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { seedDemo } from '../../src/demo/seed.js';
import { createStudy } from '../../src/services/studies/create.js';
import { publishDesign } from '../../src/services/publishing/install.js';
import { addSite } from '../../src/services/studies/sites.js';
import { corpusPath } from '../support/corpus.js';
import { PASSWORD } from '../support/databases.js';
import { extract, makeDataset } from '../support/extracts.js';
import { requestJob } from '../support/files.js';
import { columns, waitForImport, queueFile, saveTransformation, transform } from '../support/imports.js';
import { trialForFile } from '../support/trial.js';

const bytesOf = (domain) => readFileSync(corpusPath('tabular', `cdiscpilot01-${domain.toLowerCase()}.csv`));
const typeOf = (name) =>
  /^(AGE|..SEQ)$/.test(name) ? 'INTEGER' : /^(AEST|AEEN|VS|DM)DTC$/.test(name) ? 'PARTIAL_DATE' : 'TEXT';

const DOMAINS = {
  DM: {
    rows: 306,
    mapping: { siteColumn: 'SITEID', startDateColumn: 'DMDTC' },
    event: { kind: 'VISIT', repeating: false },
  },
  AE: { rows: 1191, mapping: {}, event: { kind: 'COMMON', repeating: true } },
  VS: {
    rows: 29_643,
    mapping: { rowColumn: 'VSSEQ' },
    event: { kind: 'COMMON', repeating: false },
    repeating: true,
  },
};
const domains = Object.entries(DOMAINS).map(([oid, domain]) => {
  const records = parse(bytesOf(oid), { columns: true });
  return { oid, records, names: Object.keys(records[0]).slice(3), ...domain };
});

const trial = await trialForFile({ empty: true });
await seedDemo(trial.runtime, PASSWORD, async (tx) => {
  const { PRODUCTION } = await createStudy(tx, {
    oid: 'PILOT',
    name: 'Pilot',
    protocol: '',
    description: '',
    modules: ['TRANSFORMATION'],
  });
  await publishDesign(tx, PRODUCTION, {
    events: domains.map(({ oid, event }) => ({
      oid,
      name: oid,
      ...event,
      forms: [{ formOid: oid, required: false }],
    })),
    forms: domains.map(({ oid, names, repeating = false }) => {
      const items = names.map((name) => ({ oid: name, name, label: name, dataType: typeOf(name) }));
      return {
        oid,
        name: oid,
        versions: [
          { oid: `${oid}_1`, name: '1', groups: [{ oid: `${oid}_G`, name: oid, repeating, items }] },
        ],
      };
    }),
  });
  for (const oid of new Set(domains[0].records.map(({ SITEID }) => SITEID)))
    await addSite(tx, PRODUCTION, { oid, name: oid });
  return PRODUCTION;
});
const manager = trial.as('study-data-manager');
const { id: environmentId } = await manager.environment('id');

test.each(domains)(
  '$oid: $rows rows come out with the same values',
  { timeout: 600_000 },
  async ({ oid, rows, records, names, ...domain }) => {
    const mapping = {
      participantColumn: 'USUBJID',
      eventOid: oid,
      formOid: oid,
      columns: columns(...names),
      ...domain.mapping,
    };
    const transformationId = await saveTransformation(manager, { environmentId, name: oid, mapping });
    const queuedFileId = await queueFile(manager, environmentId, bytesOf(oid));
    expect((await transform(manager, queuedFileId, transformationId)).failure).toBeNull();
    const options = { createParticipants: true, createVisits: true };
    const { failure, counts } = await waitForImport(
      manager,
      await requestJob(manager, 'queuedFileImport', { queuedFileId, options }),
    );
    expect([failure, counts]).toEqual([null, { INSERTED: rows }]);

    const { table } = await extract(manager, await makeDataset(manager, { formOids: [oid] }));
    const lines = (list, id) =>
      list.map((row) => [row[id], ...names.map((name) => row[name])].join('|')).sort();
    expect(lines(table(domain.repeating ? `${oid}_${oid}_G` : oid), 'PARTICIPANT_ID')).toEqual(
      lines(records, 'USUBJID'),
    );
  },
);
