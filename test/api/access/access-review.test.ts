import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { DEMO_ACCOUNTS } from '../../../src/demo/accounts.js';
import { ACTIONS } from '../../../src/permissions/actions.js';
import { expectNoChanges, expectForbidden } from '../../support/expectations.js';
import { download, produce } from '../../support/files.js';
import { expectedActions, PRINTED_COLUMNS } from '../../support/printed-matrix.js';
import { republish } from '../../support/republish.js';
import { addStudy, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const MANAGER = 'study-data-manager';
const admin = trial.as('admin');
const manager = trial.as(MANAGER);
const { environmentId, testId, siteIds, roles } = await studyIds(trial);
const casebook = await manager.participant('101-001');
const blindedForm = casebook.events
  .flatMap(({ forms }) => forms)
  .find(({ items }) => items?.some(({ oid }) => oid === 'ARM'));

async function queryHolders(action, on, itemOid = null, client = manager) {
  const { data, errors } = await client.request(
    `query ($action: Action!, $on: ID!, $itemOid: String) {
      accessHolders(action: $action, on: $on, itemOid: $itemOid) { user { username } roleName explanation } }`,
    { action, on, itemOid },
  );
  return errors?.[0].extensions ?? data.accessHolders;
}
const usernamesOf = (list) => list.map(({ user }) => user.username).sort();

const PREVIEW_INPUT_TYPES = {
  tagChange: 'TagChangePreview',
  userRoleSet: 'UserRoleSet',
  userRoleRemove: 'UserRoleRemove',
  roleUpdate: 'RoleUpdate',
};
async function preview(name, input, client = manager) {
  const { data, errors } = await expectNoChanges(trial, () =>
    client.request(
      `query ($input: ${PREVIEW_INPUT_TYPES[name]}Input!) { result: ${name}Preview(input: $input) { userErrors { code field }
        preview { widensOwnAccess changes { user { username } environment { kind } site { id } tag formOid itemOid gained lost } } } }`,
      { input },
    ),
  );
  return errors?.[0].extensions ?? data.result.preview ?? data.result.userErrors[0];
}

describe('accessHolders', () => {
  test("agrees with each user's own allowedActions", async () => {
    const { id } = casebook.form('VITALS');
    const allowed = await Promise.all(
      DEMO_ACCOUNTS.map(async ({ username }) => [
        username,
        (await trial.as(username).node(id, 'allowedActions'))?.allowedActions,
      ]),
    );
    for (const action of ['FORM_READ', 'FORM_EDIT', 'QUERY_CLOSE', 'SDV_VERIFY']) {
      const expected = allowed
        .filter(([, actions]) => actions?.includes(action))
        .map(([username]) => username);
      expect(expected, action).not.toEqual([]);
      expect(usernamesOf(await queryHolders(action, id))).toEqual(expected.sort());
    }
  });

  test('explains each holder, works for a single item, and includes Admins', async () => {
    expect(await queryHolders('FORM_READ', blindedForm.id, 'ARM')).toEqual([
      {
        user: { username: 'pharmacist' },
        roleName: 'pharmacist',
        explanation: expect.stringMatching(/column Site CRC, which has C5\. .*Read Only or higher/),
      },
    ]);
    expect(await queryHolders('SITE_EDIT', siteIds[0])).toEqual([
      { user: { username: 'admin' }, roleName: null, explanation: 'The account is an Admin.' },
    ]);
  });

  test('needs USER_LIST, and a record in scope', async () => {
    expect(await queryHolders('FORM_READ', blindedForm.id, null, trial.as('site-crc'))).toMatchObject({
      action: 'USER_LIST',
    });
    expect(await queryHolders('FORM_READ', blindedForm.id, null, admin)).toBeNull();
    expect(await queryHolders('USER_LIST', testId)).toBeNull();
    expect(await queryHolders('FORM_READ', blindedForm.id, 'NO_SUCH_ITEM')).toBeNull();
  });
});

test("the report has each member's actions as the printed matrix gives them", async () => {
  await trial.as('site-crc').must('profileUpdate', { fullName: '=1+1' });
  const file = await produce(manager, 'accessReportDownload', { environmentId });
  const rows = parse(file.text, { columns: true, bom: true });
  const rowsOf = (username) => rows.filter((row) => row.Username === username);
  for (const column of PRINTED_COLUMNS.filter((each) => each !== 'admin')) {
    const held = ACTIONS.filter((action) => rowsOf(column)[0][action] === 'X');
    expect(held.sort()).toEqual(expectedActions(column, { errata: true }).sort());
  }
  expect(
    rowsOf('two-sites')
      .map((row) => `${row.Role} ${row.FORM_EDIT}`)
      .sort(),
  ).toEqual(['site-crc X', 'site-monitor ']);
  expect(rowsOf('pharmacist')).toMatchObject([{ 'Tag unblinded': 'EDIT', 'Tag genetics': 'NO_ACCESS' }]);
  expect(rowsOf('site-crc')[0]['Full name']).toBe("'=1+1");
  expect(await download(admin, file.url)).toBeNull();
  await expectForbidden(trial, 'study-monitor', 'accessReportDownload', { environmentId }, 'USER_LIST');
});

describe('a preview', () => {
  test('of a role assignment lists the actions that the assignment then grants', async () => {
    const actions = async () =>
      (await trial.as('site-viewer').node(siteIds[0], 'allowedActions')).allowedActions;
    const input = {
      environmentId,
      userId: await userIdOf(trial, 'site-viewer'),
      roleId: roles['site-monitor'],
    };
    const { changes, widensOwnAccess } = await preview('userRoleSet', input);
    const before = await actions();
    await manager.must('userRoleSet', input);
    const gained = (await actions()).filter((action) => !before.includes(action));
    expect(gained).toContain('SDV_VERIFY');
    expect(changes).toMatchObject([
      { user: { username: 'site-viewer' }, site: { id: siteIds[0] }, tag: null, gained, lost: [] },
    ]);
    expect(widensOwnAccess).toBe(false);

    const removal = await preview('userRoleRemove', { ...input, roleId: undefined });
    expect(removal.changes).toMatchObject([
      { gained: [], lost: expect.arrayContaining(['PARTICIPANT_VIEW']) },
    ]);
    expect(await preview('userRoleSet', { ...input, siteIds: [] })).toEqual({
      code: 'INVALID',
      field: ['input', 'siteIds'],
    });
    expect(await preview('userRoleSet', input, trial.as('site-crc'))).toMatchObject({ action: 'USER_LIST' });
  });

  test("of a role update covers the role's holders in the caller's environments, and in no other study", async () => {
    const other = await addStudy(trial, 'Other');
    const userId = await userIdOf(trial, 'site-monitor');
    await admin.must('userRoleSet', {
      userId,
      environmentId: other.environmentId,
      roleId: other.roles[MANAGER],
    });
    await admin.must('userRoleSet', { userId, environmentId: testId, roleId: roles[MANAGER] });
    const input = { roleId: roles[MANAGER], tagLevels: [{ tag: 'unblinded', level: 'READ_ONLY' }] };
    const change = (username, kind) => ({
      ...{ user: { username }, environment: { kind }, site: null, tag: 'unblinded', lost: [] },
      gained: expect.arrayContaining(['FORM_READ']),
    });
    expect(await preview('roleUpdate', input)).toMatchObject({
      changes: [change(MANAGER, 'PRODUCTION')],
      widensOwnAccess: true,
    });
    expect(await preview('roleUpdate', input, admin)).toMatchObject({
      changes: [change(MANAGER, 'PRODUCTION'), change('site-monitor', 'TEST')],
      widensOwnAccess: false,
    });
  });

  test('of a tag change lists who would be unblinded, and who would lose access to a form', async () => {
    const unblinding = await preview('tagChange', {
      environmentId,
      formOid: blindedForm.oid,
      itemOid: 'ARM',
      tags: [],
    });
    expect(unblinding.widensOwnAccess).toBe(true);
    expect(usernamesOf(unblinding.changes)).toContain(MANAGER);
    expect(usernamesOf(unblinding.changes)).not.toContain('pharmacist');
    expect(unblinding.changes.every(({ itemOid, lost }) => itemOid === 'ARM' && lost.length === 0)).toBe(
      true,
    );

    const input = { environmentId, formOid: 'VITALS', tags: ['genetics'] };
    expect(await preview('tagChange', { ...input, tags: ['typo'] })).toMatchObject({
      field: ['input', 'tags'],
    });
    expect(await preview('tagChange', { ...input, formOid: 'NONE' })).toMatchObject({
      field: ['input', 'formOid'],
    });
    expect(await preview('tagChange', input, trial.as('site-crc'))).toMatchObject({ action: 'USER_LIST' });
    const { changes } = await preview('tagChange', input);
    const readers = async () => usernamesOf(await queryHolders('FORM_READ', casebook.form('VITALS').id));
    const before = await readers();
    expect(before).toContain('site-crc');
    await republish(trial, environmentId, ({ events }) => {
      for (const placement of events.flatMap(({ forms }) => forms))
        if (placement.formOid === 'VITALS') placement.tag = 'genetics';
    });
    const losers = usernamesOf(
      changes.filter(
        ({ site, lost }) => lost.includes('FORM_READ') && (site?.id ?? siteIds[0]) === siteIds[0],
      ),
    );
    expect(await readers()).toEqual(['geneticist']);
    expect([...new Set(losers)]).toEqual(before.filter((username) => username !== 'geneticist'));
  });
});

test("an environment's history says who gave which role to whom, and where", async () => {
  const { accessHistory, sites } = await manager.environment(
    'sites { name } accessHistory(first: 2) { nodes { actor { name } change subject field oldValue newValue } }',
  );
  const entry = { actor: { name: MANAGER }, subject: 'site-viewer', field: sites[0].name };
  expect(accessHistory.nodes).toEqual([
    { ...entry, change: 'ROLE_ASSIGNED', oldValue: null, newValue: 'site-monitor' },
    { ...entry, change: 'ROLE_UNASSIGNED', oldValue: 'site-viewer', newValue: null },
  ]);
});
