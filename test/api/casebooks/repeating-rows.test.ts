// Tests how queries and verification behave when their row is emptied, or their form is reopened or cleared.
import { expect, test } from 'vitest';
import { seedDemo } from '../../../src/demo/seed.js';
import { publishDesign } from '../../../src/services/publishing/install.js';
import { createStudy } from '../../../src/services/studies/create.js';
import { addSite } from '../../../src/services/studies/sites.js';
import { values } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { item } from '../../support/forms.js';
import { trialForFile } from '../../support/trial.js';

const items = [item('DRUG', 'TEXT', { required: true, verification: 'REQUIRED' }), item('DOSE')];
const groups = [{ oid: 'ROWS', name: 'Rows', repeating: true, items }];
const event = (oid, verification) => ({
  ...{ oid, name: oid, kind: 'VISIT', repeating: false },
  forms: [{ formOid: 'DRUGS', required: true, verification }],
});
const DESIGN = {
  forms: [{ oid: 'DRUGS', name: 'Drugs', versions: [{ oid: 'DRUGS_1', name: '1', groups }] }],
  events: [event('BY_ITEM', 'ITEM_LEVEL'), event('AS_A_WHOLE', 'REQUIRED')],
};

const trial = await trialForFile({ empty: true });
await seedDemo(trial.runtime, PASSWORD, async (tx) => {
  const study = { oid: 'ROWS', name: 'Rows', protocol: 'ROWS', description: '', modules: [] };
  const { PRODUCTION } = await createStudy(tx, study);
  await publishDesign(tx, PRODUCTION, DESIGN);
  for (const oid of ['A', 'B']) await addSite(tx, PRODUCTION, { oid, name: oid });
  return PRODUCTION;
});
const crc = trial.as('site-crc');
const monitor = trial.as('site-monitor');
const { sites, eventDefinitions } = await crc.environment('sites { id } eventDefinitions { id oid }');

const reasonForChange = 'Entered in error';
const save = (formId, byOid, row) =>
  crc.must('formSave', { formId, values: values(byOid, row), reasonForChange });
const reopen = (formId) => crc.must('formReopen', { formId, reasonForChange });
const verify = (formId, more = {}) => monitor.must('formsVerify', { forms: [{ formId, ...more }] });

let serial = 0;
async function completeForm(eventOid, ...rows) {
  const enrolment = { siteId: sites[0].id, label: `R${++serial}` };
  const { participant } = await crc.must('participantAdd', enrolment, 'participant { id }');
  const definitionId = eventDefinitions.find(({ oid }) => oid === eventOid).id;
  const visit = { participantId: participant.id, definitionId, startDate: '2026-06-01' };
  const formId = (await crc.must('eventSchedule', visit, 'event { forms { id } }')).event.forms[0].id;
  for (const [index, byOid] of rows.entries()) await save(formId, byOid, index + 1);
  await crc.must('formComplete', { formId });
  return formId;
}

async function verification(formId) {
  const selection = 'verification { status items { item { oid row } status } }';
  const { status, items } = (await monitor.node(formId, selection)).verification;
  const changed = items.filter((each) => each.status === 'CHANGED_SINCE_VERIFIED');
  return [status, ...changed.map(({ item }) => `${item.oid} ${item.row}`)];
}

const queries = async (formId) => (await crc.node(formId, 'dataQueries { id status }')).dataQueries;
const statuses = async (formId) => (await queries(formId)).map(({ status }) => status);

test.each([[{}], [{ items: [{ oid: 'DRUG', row: 2 }] }]])(
  'emptying a verified row sends the form back to the monitor, who verifies it with %j',
  async (selection) => {
    const formId = await completeForm('BY_ITEM', { DRUG: 'Aspirin' }, { DRUG: 'Warfarin' });
    await verify(formId);
    await save(formId, { DRUG: null }, 2);
    expect(await verification(formId)).toEqual(['CHANGED_SINCE_VERIFIED', 'DRUG 2']);
    await verify(formId, selection);
    expect(await verification(formId)).toEqual(['VERIFIED']);
  },
);

test('a row added to a verified form makes it Changed Since Verified', async () => {
  const formId = await completeForm('BY_ITEM', { DRUG: 'Aspirin' });
  await verify(formId);
  await save(formId, { DRUG: 'Warfarin' }, 2);
  await save(formId, { DOSE: '5 mg' }, 2);
  expect(await verification(formId)).toEqual(['CHANGED_SINCE_VERIFIED']);
});

test.each(['BY_ITEM', 'AS_A_WHOLE'])(
  'a form verified %s is no longer verified once cleared, even if empty',
  async (oid) => {
    const formId = await completeForm(oid);
    await verify(formId);
    await crc.must('formClear', { formId, reasonForChange });
    expect((await verification(formId))[0]).toBe('CHANGED_SINCE_VERIFIED');
  },
);

test('the query on a row that was emptied while the form was reopened closes at completion', async () => {
  const formId = await completeForm('AS_A_WHOLE', { DRUG: 'Aspirin' }, { DOSE: '5 mg' });
  await reopen(formId);
  await save(formId, { DOSE: null }, 2);
  await crc.must('formComplete', { formId });
  expect(await statuses(formId)).toEqual(['CLOSED']);
  await save(formId, { DOSE: '5 mg' }, 2);
  expect(await statuses(formId)).toEqual(['CLOSED', 'NEW']);
});

test('a query that a monitor closed is not raised again when the form is completed again', async () => {
  const formId = await completeForm('AS_A_WHOLE', { DOSE: '5 mg' });
  await monitor.must('dataQueryClose', { dataQueryId: (await queries(formId))[0].id });
  await reopen(formId);
  await crc.must('formComplete', { formId });
  expect(await statuses(formId)).toEqual(['CLOSED']);
});
