import { hash } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseCell } from '../../../src/permissions/cell-parser.js';
import { PERSONAL_ACTIONS } from '../../../src/permissions/narrowing.js';
import { actionsOf, guardedFields } from '../../../src/permissions/shield/guard.js';
import { buildUnprotectedSchema } from '../../../src/resolvers/schema.js';
import { createContextForToken } from '../../../src/server/credentials.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { createTokenClient, READ_ACTIONS } from '../../support/api-tokens.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { literal } from '../../support/crawler.js';
import { PASSWORD } from '../../support/databases.js';
import { demoDesigner } from '../../support/designer.js';
import { expectNoChanges, expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { extract, makeDataset } from '../../support/extracts.js';
import { download, waitForJob, requestJob } from '../../support/files.js';
import { columns, queueFile, runImport, uploadForImport } from '../../support/imports.js';
import { signedInParticipant } from '../../support/participate.js';
import { auditOf, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';
import { workerForTest } from '../../support/workers.js';

const trial = await trialForFile({ worker: false });
const [admin, manager, crc] = ['admin', 'study-data-manager', 'site-crc'].map(trial.as);
const { environmentId, siteIds, roles } = await studyIds(trial);
const { visit, signing } = await casebookMaker(trial);
const firstSite = { siteIds: [siteIds[0]] };

const errorCodeFor = async (client) =>
  (await client.request('{ viewer { __typename } }')).errors?.[0].extensions.code;
const allowedActionsFor = async (client) =>
  (await client.query('{ viewer { allowedActions } }')).viewer.allowedActions;
const participantCountFor = async (client) =>
  (await client.environment('participants { totalCount }'))?.participants.totalCount;
const expectRefused = async (client, name, input, error) =>
  expect((await expectNoChanges(trial, () => client.mutate(name, input))).error).toMatchObject(error);
const tokenLacks = (action) => ({ code: 'FORBIDDEN', action, reason: 'TOKEN_LACKS_ACTION' });

async function createServiceAccount(username, role) {
  const { user } = await admin.must('serviceAccountCreate', { username }, 'user { id }');
  const sites = role.startsWith('site-') ? firstSite : {};
  await admin.must('userRoleSet', { userId: user.id, environmentId, roleId: roles[role], ...sites });
  return user.id;
}

describe("a person's token", () => {
  test('takes its actions and no others, and is stored as a hash', async () => {
    const { formId } = await visit('scheduled');
    const client = await createTokenClient(crc, READ_ACTIONS, { name: 'Reports', days: 30 });
    expect((await allowedActionsFor(client)).sort()).toEqual([...READ_ACTIONS].sort());
    expect(await client.node(formId, 'allowedActions')).toEqual({ allowedActions: ['FORM_READ'] });
    await expectRefused(
      client,
      'formSave',
      { formId, values: values({ SYSBP: '120' }) },
      tokenLacks('FORM_EDIT'),
    );
    expect((await uploadForImport(client, environmentId, 'a,b')).status).toBe(403);
    expect(
      await trial.sql(
        `SELECT 'User_' || user_id AS id FROM activity_log WHERE detail LIKE '%TOKEN_LACKS_ACTION'`,
      ),
    ).toEqual(Array(2).fill({ id: await userIdOf(trial, 'site-crc') }));

    const { viewer } = await crc.query(
      '{ viewer { apiToken { id } apiTokens { nodes { id name status siteIds createdAt expiresAt lastUsedAt } } } }',
    );
    const [listed] = viewer.apiTokens.nodes;
    expect([viewer.apiToken, listed]).toMatchObject([
      null,
      {
        id: client.apiTokenId,
        name: 'Reports',
        status: 'ACTIVE',
        siteIds: null,
        lastUsedAt: expect.any(String),
      },
    ]);
    expect(Date.parse(listed.expiresAt) - Date.parse(listed.createdAt)).toBeCloseTo(30 * 86_400_000, -7);
    const stored = await trial.sql(
      'SELECT k::text FROM api_tokens k UNION ALL SELECT a::text FROM audit_entries a',
    );
    expect(client.token).toMatch(/^tga_[\w-]{43}$/);
    expect(JSON.stringify(stored)).not.toContain(client.token.slice(4));
    expect(JSON.stringify(stored)).toContain(hash('sha256', client.token, 'base64url'));
  });

  test('stays narrowed inside a transaction, where the service asks for more than the guard', async () => {
    const client = await createTokenClient(manager, ['STUDY_CREATE', 'USER_LIST']);
    const input = { participantId: (await visit('scheduled')).participantId, label: 'Renamed' };
    const renamer = await createTokenClient(manager, [...READ_ACTIONS, 'PARTICIPANT_EDIT_GENERATED_ID']);
    await expectRefused(renamer, 'participantLabelUpdate', input, tokenLacks('PARTICIPANT_EDIT_MANUAL_ID'));
    // Creating a study reads the caller again, for the rest of the request.
    const { errors } = await client.request(`mutation {
      studyCreate(input: { name: "Zeta", protocol: "Z" }) { study { id } }
      participantAdd(input: { siteId: "${siteIds[0]}", label: "Late" }) { participant { id } } }`);
    expect(errors).toMatchObject([{ path: ['participantAdd'], extensions: tokenLacks('PARTICIPANT_ADD') }]);
  });

  test.each([
    ['INVALID', 'actions', 'must name an action', { actions: [] }],
    [
      'INVALID',
      'actions',
      'only a person may take: PARTICIPANT_INVITE',
      { actions: ['FORM_READ', 'PARTICIPANT_INVITE'] },
    ],
    ['INVALID', 'actions', 'that site-crc lacks: QUERY_CLOSE', { actions: ['QUERY_CLOSE'] }],
    ['INVALID', 'actions', 'study-wide actions: RULE_ADD', { actions: ['RULE_ADD'], ...firstSite }],
    ['INVALID', 'siteIds', 'must name a site', { siteIds: [] }],
    ['INVALID', 'days', 'from 1 to 366', { days: 367 }],
    ['INVALID', 'days', 'from 1 to 366', { days: 0 }],
    ['INVALID', 'name', 'must not be empty', { name: ' ' }],
    ['INVALID', 'password', 'either password or idToken', { password: null }],
    ['BAD_CREDENTIALS', 'password', 'is wrong', { password: 'not the password' }],
  ])('is not made with %s %s: %s', (code, field, message, changes) => {
    const input = { name: 'A test', password: PASSWORD, actions: READ_ACTIONS, ...changes };
    return expectUserError(trial, 'site-crc', 'apiTokenCreate', input, code, field, message);
  });

  test('cannot add a rule unless it may read participants, because a rule can mail their data', async () => {
    const client = await createTokenClient(manager, ['RULE_ADD', 'FORM_READ']);
    await expectRefused(
      client,
      'rulesAdd',
      { environmentId, xml: '<RuleImport/>' },
      tokenLacks('PARTICIPANT_VIEW'),
    );
  });

  test('ends when it expires, or its owner or an Admin revokes it', async () => {
    const owner = trial.as('site-viewer');
    const first = await createTokenClient(owner, READ_ACTIONS);
    const second = await createTokenClient(owner, READ_ACTIONS);
    const third = await createTokenClient(owner, READ_ACTIONS);
    const { apiTokenId } = first;
    await expectRefused(manager, 'apiTokenRevoke', { apiTokenId }, { code: 'NOT_FOUND' });
    expect(await second.node(apiTokenId, 'id')).toBeNull();
    await owner.must('apiTokenRevoke', { apiTokenId });
    await expectNoChanges(trial, () => owner.must('apiTokenRevoke', { apiTokenId }));
    expect([await errorCodeFor(first), await errorCodeFor(second)]).toEqual(['UNAUTHENTICATED', undefined]);
    await admin.must('apiTokenRevoke', { apiTokenId: second.apiTokenId });
    await trial.sql(
      `UPDATE api_tokens SET expires_at = now() - interval '1 second' WHERE 'ApiToken_' || id = $1`,
      [third.apiTokenId],
    );
    expect([await errorCodeFor(second), await errorCodeFor(third)]).toEqual([
      'UNAUTHENTICATED',
      'UNAUTHENTICATED',
    ]);
    expect((await uploadForImport(third, environmentId, 'a,b')).status).toBe(401);

    const userId = await userIdOf(trial, 'site-viewer');
    const { apiTokens } = await admin.node(userId, 'apiTokens { nodes { status } }');
    expect(apiTokens.nodes.map(({ status }) => status)).toEqual(['EXPIRED', 'REVOKED', 'REVOKED']);
    expect((await auditOf(trial, userId)).slice(-3)).toEqual([
      expect.stringContaining(
        `site-viewer API_TOKEN_CREATED ${third.apiTokenId} >{"name":"A test","actions":[`,
      ),
      `site-viewer API_TOKEN_REVOKED ${apiTokenId} A test>`,
      `admin API_TOKEN_REVOKED ${second.apiTokenId} A test>`,
    ]);
  });

  test('never signs, and reaches no credential, even if its row says so and it has the password', async () => {
    const userId = await userIdOf(trial, 'site-investigator');
    await admin.must('userAdminSet', { userId, admin: true });
    const client = await createTokenClient(trial.as('site-investigator'), READ_ACTIONS);
    await trial.sql(`UPDATE api_tokens SET actions = actions || $2 WHERE 'ApiToken_' || id = $1`, [
      client.apiTokenId,
      [...PERSONAL_ACTIONS, 'USER_LIST', 'STUDY_LIST_MINE'],
    ]);
    const ids = { ...(await visit()), userId, apiTokenId: client.apiTokenId };
    await expectRefused(client, 'eventSign', await signing(ids.eventId), {
      action: 'EVENT_SIGN',
      reason: 'PERSON_REQUIRED',
    });

    const mutations = guardedFields(buildUnprotectedSchema()).filter(
      ({ typeName }) => typeName === 'Mutation',
    );
    expect(mutations.filter(({ guard }) => guard !== 'PUBLIC' && actionsOf(guard).length === 0)).toEqual([]);
    const personal = mutations.filter(
      ({ field, guard }) =>
        guard !== 'PUBLIC' &&
        /^(password|mfa|oidc|profile|logout|apiToken|serviceAccount|user(?!Role|Invitation))|^(event|participant)Sign$|Countersign$|^participantInvite$/.test(
          field.name,
        ),
    );
    expect(personal.length).toBeGreaterThan(20);
    await expectNoChanges(trial, async () => {
      for (const { field } of personal) {
        const input = literal(field.args[0].type, 'input', (name) => ids[name]);
        const { errors } = await client.request(`mutation { ${field.name}(input: ${input}) { __typename } }`);
        expect([field.name, errors?.[0].extensions.reason]).toEqual([field.name, 'PERSON_REQUIRED']);
      }
    });
    await admin.must('userAdminSet', { userId, admin: false });
  });
});

describe('a token with sites, of a study role', () => {
  const DATASETS = ['DATASET_CREATE', 'DATASET_EDIT', 'DATASET_VIEW', 'DATASET_RUN', 'EXTRACT_MANAGE'];
  const QUEUE = ['TRANSFORMATION_VIEW', 'TRANSFORMATION_UPLOAD'];

  test('reaches those sites alone', async () => {
    const client = await createTokenClient(
      manager,
      [...READ_ACTIONS, 'SITE_VIEW_DETAILS', 'PARTICIPANT_ADD'],
      firstSite,
    );
    expect(await participantCountFor(client)).toBe(await participantCountFor(crc));
    expect(await participantCountFor(client)).toBeLessThan(await participantCountFor(manager));
    expect(await client.environment('sites { id }')).toEqual({ sites: [{ id: siteIds[0] }] });
    const here = await manager.participant('101-001');
    const away = await manager.participant('102-001');
    for (const idOf of [({ id }) => id, ({ form }) => form('VITALS').id])
      expect([await client.node(idOf(here), 'id'), await client.node(idOf(away), 'id')]).toEqual([
        { id: idOf(here) },
        null,
      ]);
    await client.must('participantAdd', { siteId: siteIds[0], label: 'Here' });
    await expectRefused(
      client,
      'participantAdd',
      { siteId: siteIds[1], label: 'There' },
      { code: 'NOT_FOUND' },
    );
  });

  test("extracts only its sites, and cannot use its owner's wider files, jobs and datasets", async () => {
    await workerForTest(trial);
    const client = await createTokenClient(manager, [...READ_ACTIONS, ...DATASETS], firstSite);
    const datasetId = await makeDataset(manager);
    const whole = await extract(manager, datasetId);
    const part = await extract(client, datasetId);
    const { participants } = await trial
      .as('other-site-crc')
      .environment('participants(first: 1) { nodes { label } }');
    const [{ label }] = participants.nodes;
    expect([whole.text.includes(label), part.text.includes(label)]).toEqual([true, false]);
    expect(await download(client, whole.url)).toBeNull();
    const jobsOf = async (caller) =>
      (await caller.query('{ viewer { jobs { nodes { id } } } }')).viewer.jobs.nodes;
    expect(await jobsOf(client)).toEqual([{ id: part.jobId }]);
    expect(await jobsOf(manager)).toEqual([{ id: part.jobId }, { id: whole.jobId }]);

    await expectRefused(
      client,
      'datasetUpdate',
      { datasetId, name: 'Mine' },
      { action: 'DATASET_EDIT', reason: 'NO_ROLE' },
    );
    await client.must('datasetUpdate', { datasetId: await makeDataset(client), name: 'Mine' });
  });

  test('reads back the files that it queued, and not those of its owner', async () => {
    const queueClient = await createTokenClient(crc, QUEUE);
    const ownerFileId = await queueFile(crc, environmentId, 'ID\nsecret');
    const tokenFileId = await queueFile(queueClient, environmentId, 'ID\nown');
    const bytesOf = async (caller, id) => (await caller.fetch(`/queued-files/${id.split('_')[1]}`)).text();
    expect(await bytesOf(crc, ownerFileId)).toBe('ID\nsecret');
    expect(await bytesOf(queueClient, ownerFileId)).toContain('NOT_FOUND');
    expect([await bytesOf(queueClient, tokenFileId), await bytesOf(crc, tokenFileId)]).toEqual([
      'ID\nown',
      'ID\nown',
    ]);
  });
});

test('a job that is still queued fails once its token is revoked', async () => {
  const monitor = trial.as('site-monitor');
  const client = await createTokenClient(monitor, [...READ_ACTIONS, 'QUERY_VIEW', 'QUERY_DOWNLOAD']);
  const jobId = await requestJob(client, 'dataQueriesDownload', { environmentId });
  await monitor.must('apiTokenRevoke', { apiTokenId: client.apiTokenId });
  await workerForTest(trial);
  expect(await waitForJob(monitor, jobId)).toMatchObject({
    status: 'FAILED',
    file: null,
    failure: 'The API token that requested the job was revoked, or has expired.',
  });
});

describe('a service account', () => {
  test('writes in its own name, with its roles as they are at each request', async () => {
    const userId = await createServiceAccount('central-lab', 'site-crc');
    const client = await createTokenClient(admin, [...READ_ACTIONS, 'FORM_EDIT'], { userId });
    const { participantId, formId } = await visit('started');
    const save = (SYSBP) => ({ formId, values: values({ SYSBP }) });
    await client.must('formSave', save('130'));
    expect(await lastAudit(trial, participantId)).toEqual(['central-lab ITEM_VALUE SYSBP 120>130']);
    expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
    expect(
      (await admin.query('{ serviceAccounts { nodes { id account { service status hasPassword } } } }'))
        .serviceAccounts.nodes,
    ).toEqual([{ id: userId, account: { service: true, status: 'ACTIVE', hasPassword: false } }]);

    await manager.must('userRoleSet', { userId, environmentId, roleId: roles['site-viewer'] });
    await expectRefused(client, 'formSave', save('140'), {
      action: 'FORM_EDIT',
      reason: 'FORM_LEVEL_TOO_LOW',
    });
    await manager.must('userRoleRemove', { userId, environmentId });
    expect(await client.node(formId, 'id')).toBeNull();
    for (const active of [false, true]) {
      await admin.must('userUpdate', { userId, active });
      expect(await errorCodeFor(client)).toBe('UNAUTHENTICATED');
    }
  });

  test('imports at its sites, and no other token sees the log', async () => {
    const userId = await createServiceAccount('importer', 'study-data-entry');
    const actions = [...READ_ACTIONS, 'FORM_EDIT', 'IMPORT_TABULAR'];
    const client = await createTokenClient(admin, actions, { userId, ...firstSite });
    const other = await createTokenClient(admin, actions, { userId });
    const here = await visit('scheduled');
    const away = await visit('scheduled');
    await manager.must('participantReassign', {
      participantId: away.participantId,
      siteId: siteIds[1],
      reason: 'Moved.',
    });
    const rows = await Promise.all(
      [here, away].map(
        async ({ participantId }) => `${(await manager.node(participantId, 'label')).label},2026-06-01,125`,
      ),
    );
    const mapping = {
      participantColumn: 'ID',
      eventOid: 'FOLLOW_UP',
      startDateColumn: 'Day',
      formOid: 'VITALS',
      columns: columns('SYSBP'),
    };
    await workerForTest(trial);
    const { log, logUrl } = await runImport(
      client,
      'tableImport',
      environmentId,
      ['ID,Day,SYSBP', ...rows].join('\n'),
      { mapping, options: { mode: 'ROW_BY_ROW' } },
    );
    expect(log).toEqual([expect.stringMatching(/^2 (INSERTED|UPDATED)/), '3 FAILED participantNotFound']);
    expect([(await client.fetch(logUrl)).status, (await other.fetch(logUrl)).status]).toEqual([200, 404]);
  });

  test('has no password or address, signs nothing, and is never the last Admin', async () => {
    const userId = await createServiceAccount('robot', 'site-investigator');
    const { userErrors } = await trial.anonymous.mutate('login', { username: 'robot', password: '!' });
    expect(userErrors).toMatchObject([{ code: 'BAD_CREDENTIALS' }]);
    await expectUserError(
      trial,
      'admin',
      'userUpdate',
      { userId, email: 'robot@example.org' },
      'INVALID',
      'email',
      'no address',
    );
    await expectUserError(
      trial,
      'admin',
      'userInvitationResend',
      { userId },
      'INVALID',
      'userId',
      'not waiting',
    );
    expect(
      await admin.query(`{ accessDecision(action: EVENT_SIGN, userId: "${userId}") { reason } }`),
    ).toEqual({
      accessDecision: { reason: 'PERSON_REQUIRED' },
    });

    await admin.must('userAdminSet', { userId, admin: true });
    const stepDown = { userId: await userIdOf(trial, 'admin'), admin: false };
    await expectUserError(trial, 'admin', 'userAdminSet', stepDown, 'INVALID', 'admin', 'last active Admin');
    const auditor = await createTokenClient(admin, ['ADMINISTRATION_VIEW'], { userId });
    const { data, errors } = await auditor.request(
      '{ administration { accountHistory { totalCount } activity { totalCount } } }',
    );
    expect(data.administration.accountHistory.totalCount).toBeGreaterThan(0);
    expect(errors).toMatchObject([{ extensions: tokenLacks('ACTIVITY_LOG_DOWNLOAD') }]);
  });

  test('is managed only by an Admin, whatever the matrix says, who cannot create a token for a person', async () => {
    const action = 'SERVICE_ACCOUNT_MANAGE';
    const userId = await createServiceAccount('courier', 'site-crc');
    const input = { name: 'A test', password: PASSWORD, actions: READ_ACTIONS, userId };
    await expectForbidden(trial, 'study-data-manager', 'serviceAccountCreate', { username: 'mine' }, action);
    await expectUserError(
      trial,
      'admin',
      'serviceAccountCreate',
      { username: 'site-crc' },
      'DUPLICATE',
      'username',
    );
    const create = (changes, ...expected) =>
      expectUserError(trial, 'admin', 'serviceAccountTokenCreate', { ...input, ...changes }, ...expected);
    await create({ userId: await userIdOf(trial, 'site-crc') }, 'INVALID', 'userId', 'no service account');
    await create({ siteIds: [siteIds[1]] }, 'INVALID', 'siteIds', 'courier holds no role at');

    const { cells } = trial.runtime.matrix.rows[action];
    cells['study-data-manager'] = parseCell('X', 'study-data-manager');
    onTestFinished(() => void (cells['study-data-manager'] = null));
    await expectForbidden(
      trial,
      'study-data-manager',
      'serviceAccountTokenCreate',
      input,
      action,
      'ADMIN_REQUIRED',
    );
  });

  test('never widens its own access to Production data, even as an Admin', async () => {
    const userId = await createServiceAccount('provisioner', 'study-viewer');
    await admin.must('userAdminSet', { userId, admin: true });
    const actions = [
      ...READ_ACTIONS,
      'STUDY_LIST_MINE',
      'USER_LIST',
      'USER_SET_ROLE',
      'BUILD_ACCESS_SETTINGS',
    ];
    const client = await createTokenClient(admin, actions, { userId });
    const widens = { code: 'FORBIDDEN', reason: 'WIDENS_OWN_ACCESS' };
    const promotion = { environmentId, roleId: roles['study-data-entry'] };
    await expectRefused(client, 'userRoleSet', { ...promotion, userId }, widens);
    await expectRefused(
      client,
      'roleUpdate',
      { roleId: roles['study-viewer'], defaultLevel: 'EDIT' },
      widens,
    );
    await client.must('userRoleSet', {
      ...promotion,
      userId: await createServiceAccount('other', 'study-viewer'),
    });
  });

  test('cannot publish a design that unblinds it, even as an Admin whose token cannot read forms', async () => {
    const userId = await createServiceAccount('publisher', 'study-data-manager');
    await admin.must('userAdminSet', { userId, admin: true });
    const client = await createTokenClient(admin, ['STUDY_LIST_MINE', 'PUBLISH_PRODUCTION'], { userId });
    const { edit, publish } = await demoDesigner(trial);
    await edit('designItemTagsSet', { formOid: 'VITALS', itemOid: 'NOTES', tags: ['unblinded'] });
    await publish(client);

    await edit('designItemTagsSet', { formOid: 'VITALS', itemOid: 'NOTES', tags: [] });
    expect(await expectNoChanges(trial, () => client.mutate('studyPublish', { environmentId }))).toEqual({
      userErrors: [expect.objectContaining({ message: expect.stringContaining('widen your own access') })],
    });
    await publish(admin);
  });

  test('has at most 50 active tokens', async () => {
    const userId = await createServiceAccount('hoarder', 'site-crc');
    await trial.sql(
      `INSERT INTO api_tokens (id, token_hash, user_id, name, actions, site_ids, created_at, expires_at)
       SELECT gen_random_uuid(), n, $1, n, '{}', NULL, now(), 'infinity' FROM generate_series(1, 50) n`,
      [userId.split('_')[1]],
    );
    const input = { name: 'A test', password: PASSWORD, actions: READ_ACTIONS, userId };
    await expectUserError(
      trial,
      'admin',
      'serviceAccountTokenCreate',
      input,
      'LIMIT_REACHED',
      null,
      '50 active',
    );
  });
});

test('a passive check finds the caller of any kind of token, and counts as no activity', async () => {
  const participant = await signedInParticipant(trial, (await visit('scheduled')).participantId);
  const kinds = [
    ['sessions', 'last_seen_at', await crc.token],
    ['api_tokens', 'last_used_at', (await createTokenClient(crc, READ_ACTIONS)).token],
    ['participant_sessions', 'last_seen_at', participant.token],
  ];
  for (const [table, column, token] of kinds) {
    await trial.sql(`UPDATE ${table} SET ${column} = now() - interval '30 minutes'`);
    for (const passive of [true, false]) {
      expect((await createContextForToken(trial.runtime, token, '', { passive })).caller).not.toBeNull();
      const seen = await trial.sql(`SELECT FROM ${table} WHERE ${column} > now() - interval '10 minutes'`);
      expect([table, seen.length]).toEqual([table, passive ? 0 : 1]);
    }
    expect((await createContextForToken(trial.runtime, `${token}x`, '')).caller).toBeNull();
  }
});
