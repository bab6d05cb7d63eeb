import { expect, test } from 'vitest';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { casebookMaker } from '../../support/casebooks.js';
import { Client, values } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const { siteIds, definitions, signing } = await casebookMaker(trial);

test('five roles take a participant from enrolment to a signed, verified, locked casebook', async () => {
  const [crc, monitor, investigator, manager, viewer] = await Promise.all(
    ['site-crc', 'site-monitor', 'site-investigator', 'study-data-manager', 'study-viewer'].map((name) =>
      Client.signIn(trial.url, name, PASSWORD),
    ),
  );

  // The coordinator enrols, enters a visit and reports an adverse event.
  const { id: participantId } = (
    await crc.must('participantAdd', { siteId: siteIds[0], label: 'STORY' }, 'participant { id }')
  ).participant;
  await crc.must('participantContactUpdate', { participantId, firstName: 'Ada', email: 'ada@example.org' });
  const visit = { participantId, definitionId: definitions.SCREENING, startDate: '2026-06-01' };
  const { event } = await crc.must('eventSchedule', visit, 'event { id forms { id } }');
  const [vitals, history] = event.forms.map(({ id }) => id);
  const { form } = await crc.must(
    'commonFormAdd',
    { participantId, definitionId: definitions.ADVERSE_EVENTS, formOid: 'ADVERSE_EVENT' },
    'form { id event { id } }',
  );
  await crc.must('formSave', { formId: vitals, values: values({ SYSBP: '318', DIABP: '88' }) });
  await crc.must('formSave', {
    formId: history,
    values: [...values({ SEX: 'F', DRUG: 'Aspirin' }), ...values({ DRUG: 'Ramipril' }, 2)],
  });
  await crc.must('formSave', { formId: form.id, values: values({ TERM: 'Headache' }) });
  expect(
    (await investigator.mutate('participantSign', await signing(participantId))).userErrors,
  ).toHaveLength(2);
  for (const formId of [vitals, history, form.id]) await crc.must('formComplete', { formId });

  // The investigator signs too early: the monitor's query leads to a correction, which clears the signature.
  await investigator.must('participantSign', await signing(participantId));
  const { id: assigneeId } = (await crc.query('{ viewer { user { id } } }')).viewer.user;
  const question = { formId: vitals, itemOid: 'SYSBP', text: 'The source says 138.', assigneeId };
  const { id: dataQueryId } = (await monitor.must('dataQueryOpen', question, 'dataQuery { id }')).dataQuery;
  expect(
    (await crc.environment(`dataQueries(filter: { assigneeId: "${assigneeId}" }) { nodes { id } }`))
      .dataQueries.nodes,
  ).toEqual([{ id: dataQueryId }]);
  await crc.must('formSave', {
    formId: vitals,
    values: values({ SYSBP: '138' }),
    reasonForChange: 'Digits swapped',
  });
  await crc.must('dataQueryUpdate', { dataQueryId, text: 'Corrected.' });
  expect((await crc.mutate('dataQueryClose', { dataQueryId })).error.code).toBe('FORBIDDEN');
  await monitor.must('dataQueryClose', { dataQueryId });
  expect(await viewer.node(participantId, 'status')).toEqual({ status: 'AVAILABLE' });

  // The monitor verifies the work list, the investigator signs again, and the data manager locks.
  const { formsToVerify } = await monitor.environment(
    `formsToVerify(filter: { participantId: "${participantId}" }) { nodes { formId: id expectedVersion: version } }`,
  );
  await monitor.must('formsVerify', { forms: formsToVerify.nodes });
  await investigator.must('participantSign', await signing(participantId));
  for (const eventId of [event.id, form.event.id]) await manager.must('eventLock', { eventId });
  expect(
    (
      await crc.mutate('formSave', {
        formId: vitals,
        values: values({ SYSBP: '1' }),
        reasonForChange: 'Late',
      })
    ).error.reason,
  ).toBe('EVENT_LOCKED');

  const verified = { verification: { status: 'VERIFIED' } };
  expect(
    await manager.node(
      participantId,
      'status signatures { status } casebook { events { status signed locked forms { verification { status } } } }',
    ),
  ).toEqual({
    status: 'SIGNED',
    signatures: [{ status: 'SUPERSEDED' }, { status: 'VALID' }],
    casebook: {
      events: [
        { status: 'COMPLETED', signed: true, locked: true, forms: [verified, verified] },
        { status: 'COMPLETED', signed: true, locked: true, forms: [verified] },
      ],
    },
  });
  const { auditEntries } = await viewer.environment(
    `auditEntries(first: 1000, filter: { participantId: "${participantId}" }) { nodes { change actor { name } } }`,
  );
  const actors = (nodes) => new Set(nodes.map(({ actor }) => actor.name));
  const isCoding = ({ change }) => change.startsWith('CODING');
  expect(actors(auditEntries.nodes.filter(isCoding))).toEqual(new Set(['system']));
  expect(actors(auditEntries.nodes.filter((entry) => !isCoding(entry)))).toEqual(
    new Set(['site-crc', 'site-investigator', 'site-monitor', 'study-data-manager']),
  );
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
