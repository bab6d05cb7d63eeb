// In the shipped matrix, a role that lacks one of these actions is denied by another action first. These tests
// therefore blank one row of the matrix at a time.
import { expect, test } from 'vitest';
import { perColumn } from '../../../src/permissions/matrix.js';
import { logAction } from '../../support/actions-log.js';
import { casebookMaker } from '../../support/casebooks.js';
import { expectNoChanges } from '../../support/expectations.js';
import { makeDataset } from '../../support/extracts.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const MANAGER = 'study-data-manager';
const datasetId = await makeDataset(trial.as(MANAGER));
const { definitions } = await casebookMaker(trial);
const { sites } = await trial.as(MANAGER).environment('sites { id }');
const enrolment = { siteId: sites[0].id, label: 'BLANK-1' };
const { participant } = await trial.as(MANAGER).must('participantAdd', enrolment, 'participant { id }');

function trialWithout(action) {
  const { matrix } = trial.runtime;
  const rows = { ...matrix.rows, [action]: { ...matrix.rows[action], cells: perColumn(() => null) } };
  return trialWithMatrix(trial, { ...matrix, rows });
}

const environment = (selection) => `{ viewer { environments { ${selection} } } }`;
const design = (selection) => environment(`study { design { ${selection} } }`);
const mutation = (name, input) => `mutation { ${name}(input: { ${input} }) { userErrors { message } } }`;
const visit = `participantId: "${participant.id}", definitionId: "${definitions.SCREENING}", startDate: "2026-06-01"`;

test.each([
  ['VISIT_ADD', mutation('eventSchedule', visit)],
  ['SDV_VIEW_ITEMS', environment('formsToVerify(first: 1) { nodes { verification { items { status } } } }')],
  ['SITE_VIEW_DETAILS', environment('participants(first: 1) { nodes { site { id } } }')],
  [
    'DATASET_EDIT',
    mutation('datasetUpdate', `datasetId: "${datasetId}", name: "Renamed", expectedVersion: 1`),
  ],
  ['DATASET_RUN', mutation('datasetRun', `datasetId: "${datasetId}", format: CSV`)],
  ['EXTRACT_MANAGE', `{ node(id: "${datasetId}") { ... on Dataset { extracts { id } } } }`],
  ['DESIGN_VIEW', design('events { oid }')],
  ['DESIGN_VERSION_PREVIEW', design('forms { versions { faults } }')],
  ['DESIGN_VERSION_DOWNLOAD', design('forms { versions { xlsForm } }')],
])('%s is refused when its row is blank, and allowed as shipped', async (action, query) => {
  const client = (await trialWithout(action)).as(MANAGER);
  const { errors } = await expectNoChanges(trial, () => client.request(query));
  expect(errors[0].extensions).toMatchObject({ code: 'FORBIDDEN', action, reason: 'ROLE_LACKS_ACTION' });
  expect(JSON.stringify(await trial.as(MANAGER).query(query))).not.toContain('"message"');
});

test('without SITE_LIST, an Admin is shown no site', async () => {
  const sitesOn = async (server) =>
    (await server.as('admin').request('{ studies { environments { sites { id } } } }')).data.studies
      .flatMap(({ environments }) => environments)
      .flatMap((each) => each.sites ?? []);
  expect(await sitesOn(trial)).toEqual(expect.arrayContaining(sites));
  expect(await sitesOn(await trialWithout('SITE_LIST'))).toEqual([]);
  logAction('SITE_LIST', 'refused');
});
