import { expect, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const monitor = trial.as('site-monitor');
const { siteIds, visit } = await casebookMaker(trial);
const statusOf = async (formId) =>
  (await monitor.node(formId, 'verification { status }')).verification.status;
const saveValues = (formId, byOid) =>
  crc.must('formSave', { formId, values: values(byOid), reasonForChange: 'Misread' });

test('a form is verified once complete, and must be verified again after a change', async () => {
  const { formId } = await visit('started');
  const input = { forms: [{ formId }] };
  expect(await statusOf(formId)).toBe('NOT_READY');
  await expectUserError(
    trial,
    'site-monitor',
    'formsVerify',
    input,
    'INVALID',
    'forms.0.formId',
    'not complete',
  );
  await crc.must('formComplete', { formId });
  expect(await statusOf(formId)).toBe('READY');
  await monitor.must('formsVerify', input);
  expect(await statusOf(formId)).toBe('VERIFIED');
  await saveValues(formId, { NOTES: 'Added' });
  expect(await statusOf(formId)).toBe('CHANGED_SINCE_VERIFIED');
  await monitor.must('formsVerify', input);
  await monitor.must('formsUnverify', input);
  expect(await statusOf(formId)).toBe('READY');
});

test('bulk verification is all or nothing', async () => {
  const first = { formId: (await visit()).formId };
  const second = { formId: (await visit()).formId };
  await expectUserError(
    trial,
    'site-monitor',
    'formsVerify',
    { forms: [first, { ...second, expectedVersion: 0 }] },
    'VERSION_CONFLICT',
    'forms.1.expectedVersion',
  );
  await expectUserError(
    trial,
    'site-monitor',
    'formsVerify',
    { forms: [{ ...first, items: [{ oid: 'SYSBP' }] }] },
    'INVALID',
    'forms.0.items',
  );
  await expectUserError(trial, 'site-monitor', 'formsVerify', { forms: [] }, 'INVALID', 'forms');
  const tagged = { formId: (await crc.participant('101-005')).form('GENOTYPE').id };
  await expectForbidden(
    trial,
    'site-monitor',
    'formsVerify',
    { forms: [first, tagged] },
    'SDV_VERIFY',
    'FORM_LEVEL_TOO_LOW',
  );
  // These two requests would deadlock unless locks are always taken in the same order.
  const results = await Promise.all(
    [
      [first, second],
      [second, first],
    ].map((forms) => monitor.must('formsVerify', { forms }, 'forms { verification { status } }')),
  );
  expect(results.flatMap(({ forms }) => forms.map(({ verification }) => verification.status))).toEqual(
    Array(4).fill('VERIFIED'),
  );
});

test("an edit invalidates only that item's verification, and the required items decide the form's status", async () => {
  const formId = (await crc.participant('101-005')).form('DOSING').id;
  const verify = (...oids) => ({ forms: [{ formId, items: oids.map((oid) => ({ oid })) }] });
  async function statuses() {
    const { status, items } = (
      await monitor.node(formId, 'verification { status items { item { oid } status } }')
    ).verification;
    return [status, ...items.map((each) => `${each.item.oid} ${each.status}`)];
  }
  await monitor.must('formsVerify', verify('KIT'));
  expect(await statuses()).toEqual(['READY', 'DOSED READY', 'KIT VERIFIED']);
  await monitor.must('formsVerify', verify('DOSED'));
  await saveValues(formId, { KIT: 'K-0' });
  expect(await statuses()).toEqual(['VERIFIED', 'DOSED VERIFIED', 'KIT CHANGED_SINCE_VERIFIED']);
  await saveValues(formId, { DOSED: '2026-01-01' });
  expect((await statuses())[0]).toBe('CHANGED_SINCE_VERIFIED');
  await monitor.must('formsVerify', { forms: [{ formId }] });
  expect(await statuses()).toEqual(['VERIFIED', 'DOSED VERIFIED', 'KIT VERIFIED']);
  await expectForbidden(
    trial,
    'site-monitor',
    'formsVerify',
    verify('ARM'),
    'SDV_VERIFY',
    'FORM_LEVEL_TOO_LOW',
  );
  await expectUserError(trial, 'site-monitor', 'formsVerify', verify('NONE'), 'INVALID', 'forms.0.items.0');
});

test('the work list pages through complete, readable forms in casebook order', async () => {
  const { id } = await crc.participant('101-007');
  const list = async (filter, more = '') =>
    (
      await monitor.environment(
        `formsToVerify(filter: { participantId: "${id}" ${filter} } ${more}) { totalCount pageInfo { endCursor } nodes { id oid } }`,
      )
    ).formsToVerify;
  const first = await list('', 'first: 2');
  const rest = await list('', `after: "${first.pageInfo.endCursor}"`);
  expect([...first.nodes, ...rest.nodes].map(({ oid }) => oid)).toEqual([
    'VITALS',
    'HISTORY',
    'DOSING',
    'FOLLOW_UP_CONTACT',
    'VITALS',
  ]);
  await monitor.must('formsVerify', { forms: [{ formId: first.nodes[0].id }] });
  expect((await list('statuses: [READY, CHANGED_SINCE_VERIFIED]')).totalCount).toBe(4);
  expect((await list('requirements: [REQUIRED], statuses: [VERIFIED]')).nodes).toEqual([first.nodes[0]]);
});

test('the work list leaves out a removed site, whose forms cannot be verified', async () => {
  const manager = trial.as('study-data-manager');
  const count = async (client) =>
    (await client.environment('formsToVerify { totalCount }')).formsToVerify.totalCount;
  const all = await count(manager);
  const atSite = await count(monitor);
  expect(atSite).toBeGreaterThan(0);
  const removal = { siteId: siteIds[0], reason: 'Added by mistake' };
  await manager.must('siteRemove', removal);
  expect([await count(manager), await count(monitor)]).toEqual([all - atSite, 0]);
  await manager.must('siteRestore', removal);
  expect(await count(manager)).toBe(all);
});
