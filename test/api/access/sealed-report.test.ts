import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { expectForbidden } from '../../support/expectations.js';
import { produce } from '../../support/files.js';
import { addStatisticians } from '../../support/sealed-reads.js';
import { studyIds } from '../../support/team.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const trial = await trialForFile();
const { environmentId, testId, studyId, siteIds, roles } = await studyIds(trial);
const newReader = await addStatisticians(trial, environmentId);
const admin = trial.as('admin');
const manager = trial.as('study-data-manager');

const PERIOD = 'tag username service roleName level siteName from until';
const READ = 'tag at path reader { kind name } participant { label site { id } }';

async function listAll(client, field, selection, { id = environmentId, first = 1000, filter = '{}' } = {}) {
  const found = [];
  for (let after = null, more = true; more;) {
    const args = `first: ${first}, after: ${JSON.stringify(after)} ${field === 'sealedReads' ? `filter: ${filter}` : ''}`;
    const page = (
      await client.node(id, `${field}(${args}) { nodes { ${selection} } pageInfo { hasNextPage endCursor } }`)
    )[field];
    found.push(...page.nodes);
    ({ hasNextPage: more, endCursor: after } = page.pageInfo);
  }
  return found;
}
const periodsOf = async (name) =>
  (await listAll(manager, 'sealedAccess', PERIOD, { first: 2 })).filter(({ username }) => username === name);

const statistician = await newReader();
const { participants } = await statistician.environment('participants(first: 1000) { nodes { id label } }');
await statistician.environment('auditEntries { totalCount }');

test('the periods follow assignments, levels, names and deactivation', async () => {
  const level = (given) => [{ tag: 'unblinded', level: given }];
  const input = { studyId, name: 'Safety', base: 'study-monitor', tagLevels: level('READ_ONLY') };
  const roleId = (await admin.must('roleCreate', input, 'role { id }')).role.id;
  const { userId, username } = await newReader('study-viewer');
  expect(await periodsOf(username)).toEqual([]);

  await admin.must('userRoleSet', { environmentId, userId, roleId });
  await admin.must('roleUpdate', { roleId, defaultLevel: 'READ_ONLY' });
  await admin.must('roleUpdate', { roleId, name: 'Safety board', tagLevels: level('REVIEW') });
  await admin.must('userUpdate', { userId, active: false });
  await admin.must('userUpdate', { userId, active: true });
  await admin.must('roleUpdate', { roleId, tagLevels: [] });
  await admin.must('roleUpdate', { roleId, tagLevels: level('EDIT') });
  await admin.must('userRoleRemove', { environmentId, userId });

  const changes = await trial.sql(
    `SELECT DISTINCT at FROM audit_entries WHERE subject_id = ANY($1) AND field IS DISTINCT FROM 'defaultLevel'
       AND type IN ('ROLE_SETTING', 'ROLE_UNASSIGNED', 'ACCOUNT_SETTING') AND field IS DISTINCT FROM 'email' ORDER BY at`,
    [[userId, roleId].map((id) => id.split('_')[1])],
  );
  const [assigned, raised, off, on, lowered, restored, removed] = changes.map(({ at }) => at.toISOString());
  expect(await periodsOf(username)).toMatchObject([
    { roleName: 'Safety', level: 'READ_ONLY', siteName: null, from: assigned, until: raised },
    { roleName: 'Safety board', level: 'REVIEW', from: raised, until: off },
    { level: 'REVIEW', from: on, until: lowered },
    { level: 'EDIT', from: restored, until: removed },
  ]);
});

test('a service account is listed at each of its sites, and a tag that is not sealed is not', async () => {
  const { user } = await admin.must('serviceAccountCreate', { username: 'ivrs' }, 'user { id }');
  const setting = { environmentId, userId: user.id, roleId: roles.pharmacist, siteIds: siteIds.slice(0, 2) };
  await admin.must('userRoleSet', setting);
  const period = {
    tag: 'unblinded',
    service: true,
    level: 'EDIT',
    siteName: expect.any(String),
    until: null,
  };
  expect(await periodsOf('ivrs')).toMatchObject([period, period]);
  expect(await periodsOf('geneticist')).toEqual([]);
});

test('the reads are paged and filtered, and belong to one environment', async () => {
  const reads = await listAll(manager, 'sealedReads', READ, { first: 7 });
  expect(reads.map(({ participant }) => participant.label).sort()).toEqual(
    participants.nodes.map(({ label }) => label),
  );
  const [{ id, label }] = participants.nodes;
  expect(
    await listAll(manager, 'sealedReads', READ, { filter: `{ participantId: "${id}", tag: "unblinded" }` }),
  ).toMatchObject([
    {
      tag: 'unblinded',
      path: 'AUDIT_LOG',
      reader: { kind: 'USER', name: statistician.username },
      participant: { label },
    },
  ]);
  expect(await listAll(manager, 'sealedReads', READ, { filter: '{ tag: "genetics" }' })).toEqual([]);
  for (const field of ['sealedReads', 'sealedAccess'])
    expect(await listAll(admin, field, 'tag', { id: testId })).toEqual([]);
});

test('the CSV file has both lists and no value, and names no participant to an Admin without a role', async () => {
  const rowsFor = async (client) => {
    const { text } = await produce(client, 'sealedReadsDownload', { environmentId });
    expect(text).not.toMatch(/ACTIVE|PLACEBO/);
    return parse(text, { bom: true, columns: true });
  };
  const participantsIn = (rows) =>
    rows
      .filter(({ Record }) => Record === 'Did read')
      .map(({ Participant }) => Participant)
      .sort();
  const rows = await rowsFor(manager);
  expect(rows).toContainEqual(
    expect.objectContaining({
      Record: 'Could read',
      Username: 'pharmacist',
      Level: 'EDIT',
      'Until (UTC)': '',
    }),
  );
  expect(participantsIn(rows)).toEqual(participants.nodes.map(({ label }) => label));
  expect(participantsIn(await rowsFor(admin))).toEqual(participants.nodes.map(() => '[withheld]'));
  expect(await listAll(admin, 'sealedReads', 'participant { label }')).toEqual(
    participants.nodes.map(() => ({ participant: null })),
  );
});

test.each(['pharmacist', 'study-monitor', 'site-data-manager'])(
  '%s is refused the report',
  async (username) => {
    await expectForbidden(trial, username, 'sealedReadsDownload', { environmentId }, 'USER_LIST');
    const { errors } = await trial
      .as(username)
      .request('{ viewer { environments { sealedReads { totalCount } sealedAccess { totalCount } } } }');
    const denial = { extensions: { code: 'FORBIDDEN', action: 'USER_LIST' } };
    expect(errors).toMatchObject([denial, denial]);
  },
);

test('under a matrix that gives a site role the report, it covers their sites alone', async () => {
  const { matrix } = trial.runtime;
  const row = matrix.rows.USER_LIST;
  const cells = { ...row.cells, 'site-crc': matrix.rows.PARTICIPANT_VIEW.cells['site-crc'] };
  const node = await trialWithMatrix(trial, {
    ...matrix,
    rows: { ...matrix.rows, USER_LIST: { ...row, cells } },
  });
  const client = node.as('other-site-crc');
  const reads = await listAll(client, 'sealedReads', READ);
  expect(new Set(reads.map(({ participant }) => participant.site.id))).toEqual(new Set([siteIds[1]]));
  const holders = (await listAll(client, 'sealedAccess', PERIOD)).map(({ username }) => username);
  expect(holders).toContain(statistician.username);
  expect(holders).not.toContain('pharmacist');
});
