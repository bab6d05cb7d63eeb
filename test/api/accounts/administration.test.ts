import { parse } from 'csv-parse/sync';
import { buildSchema } from 'graphql';
import { expect, test } from 'vitest';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { expectForbidden } from '../../support/expectations.js';
import { download, produce } from '../../support/files.js';
import { expectedActions, PRINTED_COLUMNS } from '../../support/printed-matrix.js';
import { addStudy, userIdOf } from '../../support/team.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const trial = await trialForFile();
const admin = trial.as('admin');

test.each([
  ['ADMINISTRATION_VIEW', '{ administration { accountHistory { totalCount } } }'],
  ['WEB_SERVICES_VIEW', '{ webServices { operations { coordinate } } }'],
  ['LINK_MY_STUDIES', '{ viewer { myStudies { name } } }'],
  ['LINK_SUPPORT', '{ viewer { supportUrl } }'],
  ['USER_LIST', '{ viewer { environments { members { totalCount } accessHistory { totalCount } } } }'],
  ['BUILD_ACCESS_SHARE', '{ viewer { environments { invitees { totalCount } } } }'],
])('%s is allowed for exactly the columns that hold it', async (action, query) => {
  for (const column of PRINTED_COLUMNS) {
    const { errors } = await trial.as(column).request(query);
    const holds = expectedActions(column, { errata: true }).includes(action);
    expect([column, errors?.[0].extensions.action]).toEqual([column, holds ? undefined : action]);
  }
});

test('the actions that every account holds are refused under a matrix that takes them away', async () => {
  const matrix = loadMatrix();
  for (const action of ['PROFILE_UPDATE', 'LINK_SUPPORT', 'LOGOUT']) {
    matrix.rows[action].universal = false;
    matrix.rows[action].cells['site-crc'] = null;
  }
  const strictTrial = await trialWithMatrix(trial, matrix);
  await expectForbidden(strictTrial, 'site-crc', 'profileUpdate', { fullName: 'Me' }, 'PROFILE_UPDATE');
  await expectForbidden(strictTrial, 'site-crc', 'logout', {}, 'LOGOUT');
  const { errors } = await strictTrial.as('site-crc').request('{ viewer { supportUrl } }');
  expect(errors[0].extensions.action).toBe('LINK_SUPPORT');
});

test('my studies are those that the caller manages, and for an Admin all', async () => {
  const other = await addStudy(trial, 'Other');
  const userId = await userIdOf(trial, 'study-data-manager');
  await admin.must('userRoleSet', {
    userId,
    environmentId: other.environmentId,
    roleId: other.roles['study-viewer'],
  });
  const myStudyIds = async (client) =>
    (await client.query('{ viewer { myStudies { id } } }')).viewer.myStudies.map(({ id }) => id);
  const all = await myStudyIds(admin);
  const managed = await myStudyIds(trial.as('study-data-manager'));
  expect(all).toHaveLength(2);
  expect(managed).toEqual(all.filter((id) => id !== other.studyId));
});

test('web services describe the schema that is served', async () => {
  const { webServices } = await admin.query(
    '{ webServices { schema operations { coordinate public actions } } }',
  );
  const schema = buildSchema(webServices.schema);
  expect(webServices.operations).toHaveLength(
    [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()].flatMap((type) =>
      Object.keys(type.getFields()),
    ).length,
  );
  expect(webServices.operations).toContainEqual({ coordinate: 'Mutation.login', public: true, actions: [] });
  expect(webServices.operations).toContainEqual({
    coordinate: 'Mutation.logout',
    public: false,
    actions: ['LOGOUT'],
  });
});

test('the activity log is listed and downloaded by an Admin, for as long as they are one', async () => {
  const [{ now }] = await trial.sql('SELECT clock_timestamp() AS now');
  const filter = { from: new Date(+now + 1).toISOString() };
  await expectForbidden(trial, 'study-data-manager', 'activityLogDownload', {}, 'ACTIVITY_LOG_DOWNLOAD');
  await trial.anonymous.mutate('login', { username: 'a typed password', password: 'wrong' });
  await (await Client.signIn(trial.url, 'site-crc', PASSWORD)).must('logout', {});
  await trial.anonymous.must('passwordResetRequest', { email: 'nobody@example.org' });

  const file = await produce(admin, 'activityLogDownload', filter);
  const rows = parse(file.text, { bom: true, from: 2 }).map(([, ...cells]) => cells.join(' ').trim());
  expect(rows).toEqual([
    'PASSWORD_RESET_REQUESTED',
    'site-crc LOGOUT',
    'site-crc LOGIN',
    'LOGIN_FAILED',
    'study-data-manager REFUSED activityLogDownload FORBIDDEN ACTIVITY_LOG_DOWNLOAD ROLE_LACKS_ACTION',
  ]);
  const { administration } = await admin.query(
    `{ administration { activity(first: 1, filter: { from: "${filter.from}" }) { totalCount nodes { kind username } } } }`,
  );
  expect(administration.activity).toEqual({
    totalCount: 5,
    nodes: [{ kind: 'PASSWORD_RESET_REQUESTED', username: null }],
  });
  expect(
    await trial.sql(
      `SELECT type FROM audit_entries WHERE stream = 'system' AND type LIKE 'FILE%' ORDER BY sequence`,
    ),
  ).toEqual([{ type: 'FILE_GENERATED' }, { type: 'FILE_DOWNLOADED' }]);

  await admin.must('userAdminSet', { userId: await userIdOf(trial, 'coder'), admin: true });
  await trial.as('coder').must('userAdminSet', { userId: await userIdOf(trial, 'admin'), admin: false });
  expect(await download(admin, file.url)).toBeNull();
  const history = await trial
    .as('coder')
    .query(
      '{ administration { accountHistory(first: 1) { nodes { actor { name } subject field newValue } } } }',
    );
  expect(history.administration.accountHistory.nodes).toEqual([
    { actor: { name: 'coder' }, subject: 'admin', field: 'admin', newValue: 'false' },
  ]);
});
