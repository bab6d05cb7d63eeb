// A manager runs random sequences of operations on users and roles, some concurrently. Their permissions are observed
// through the API, independently of the code that decides whether a change widens access.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LEVELS } from '../../../src/entities/enums.js';
import { SEED } from '../../support/arbitraries.js';
import { inviteAndAccept, smtpForFile } from '../../support/smtp.js';
import { addressOf, addStudy, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';
import { waitForEmptyQueue } from '../../support/waiting.js';

const MANAGER = 'study-data-manager';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const admin = trial.as('admin');
const ownStudy = await studyIds(trial);
const otherStudy = await addStudy(trial, 'Foreign');
const participantId = (await trial.as(MANAGER).participant('101-001')).id;

// Accounts that the manager must not take over: active in this or another study, invited to another, or an invited
// Admin.
const invite = async (input) => (await admin.must('userInvite', input, 'user { id }')).user.id;
const victims = {
  colleague: (await join(trial, smtp, ownStudy, 'colleague', 'geneticist')).userId,
  foreigner: (await join(trial, smtp, otherStudy, 'foreigner', MANAGER)).userId,
  expected: await invite(invitation(otherStudy, 'expected')),
  deputy: await invite({ ...invitation(ownStudy, 'deputy', 'study-viewer'), admin: true }),
  addressless: await userIdOf(trial, 'site-viewer'),
  unblinded: await userIdOf(trial, 'pharmacist'),
};
const loadCredentials = () =>
  trial.sql(
    `SELECT id, email, password_hash, admin, CASE WHEN username NOT IN ('colleague', 'pharmacist') THEN active END
     FROM users WHERE 'User_' || id = ANY($1) ORDER BY id`,
    [Object.values(victims)],
  );

/** Each role that has a level on the sealed tag, with each user who holds it in Production. */
const loadUnblindedHolders = async () =>
  (
    await trial.sql(
      `SELECT concat_ws(' ', r.name, a.user_id, a.site_id) AS held
       FROM roles r LEFT JOIN role_assignments a ON a.role_id = r.id AND 'Environment_' || a.environment_id = $1
       WHERE r.tag_levels ? 'unblinded'`,
      [ownStudy.environmentId],
    )
  ).map(({ held }) => held);

const operation = (name, input) => fc.record({ name: fc.constant(name), input });
const oneOf = (...choices) => fc.constantFrom(...choices);
const role = oneOf('held', 'held', 'spare', 'spare', 'geneticist', 'pharmacist', 'foreign');
const environment = oneOf('PRODUCTION', 'PRODUCTION', 'PRODUCTION', 'TEST', 'foreign');
const victim = oneOf(...Object.keys(victims));
const level = oneOf(...LEVELS);
const setting = fc.oneof(
  fc.record({ defaultLevel: fc.option(level) }),
  fc.record({
    tagLevels: fc.uniqueArray(fc.record({ tag: oneOf('unblinded', 'genetics'), level }), {
      selector: ({ tag }) => tag,
    }),
  }),
  fc.record({ coding: oneOf('NONE', 'CODER', 'REVIEWER') }),
  fc.record({ manageStudy: oneOf(true, true, true, false) }),
  fc.record({ base: oneOf(MANAGER, MANAGER, 'study-data-specialist', 'site-crc') }),
);
const operations = fc.oneof(
  { weight: 8, arbitrary: operation('roleUpdate', fc.record({ role, setting })) },
  {
    weight: 2,
    arbitrary: operation(
      'roleUpdate',
      fc.record({
        role: oneOf('spare', 'geneticist'),
        setting: oneOf({ tagLevels: [{ tag: 'unblinded', level: 'READ_ONLY' }] }),
      }),
    ),
  },
  {
    weight: 5,
    arbitrary: operation(
      'userRoleSet',
      fc.record({ role, environment, user: oneOf('self', 'self', 'colleague') }),
    ),
  },
  {
    weight: 1,
    arbitrary: operation('userRoleRemove', fc.record({ environment, user: oneOf('self', 'colleague') })),
  },
  {
    weight: 4,
    arbitrary: operation(
      'userInvite',
      fc.record({ role, environment, address: fc.oneof(victim, oneOf('self')) }),
    ),
  },
  {
    weight: 4,
    arbitrary: operation(
      'userUpdate',
      fc.record({ user: victim, setting: oneOf({ email: addressOf('mailbox') }) }),
    ),
  },
  {
    weight: 1,
    arbitrary: operation(
      'userUpdate',
      fc.record({ user: oneOf('foreigner', 'expected', 'deputy'), setting: oneOf({ active: false }) }),
    ),
  },
  {
    weight: 1,
    arbitrary: operation('userAdminSet', fc.record({ user: oneOf('self'), setting: oneOf({ admin: true }) })),
  },
);

let serial = 0;

/** Creates a manager of both environments with few permissions, who holds one of two identical roles. */
async function newManager() {
  const name = `manager${++serial}`;
  const roles = { ...ownStudy.roles, foreign: otherStudy.roles[MANAGER] };
  for (const kind of ['held', 'spare']) {
    const input = {
      studyId: ownStudy.studyId,
      name: `${name} ${kind}`,
      base: MANAGER,
      manageStudy: true,
      defaultLevel: 'REVIEW',
    };
    roles[kind] = (await admin.must('roleCreate', input, 'role { id }')).role.id;
  }
  const client = await inviteAndAccept(admin, smtp, invitation({ ...ownStudy, roles }, name, 'held'));
  await admin.must('userRoleSet', {
    userId: client.userId,
    environmentId: ownStudy.testId,
    roleId: roles.held,
  });
  const environments = {
    PRODUCTION: ownStudy.environmentId,
    TEST: ownStudy.testId,
    foreign: otherStudy.environmentId,
  };
  const run = ({ name: mutation, input: { role, environment, user, address, setting } }) =>
    client.mutate(mutation, {
      ...setting,
      roleId: roles[role],
      environmentId: environments[environment],
      userId: user && (victims[user] ?? client.userId),
      email: address ? addressOf(address === 'self' ? name : address) : setting?.email,
      siteIds: environment === 'PRODUCTION' && role === 'pharmacist' ? [ownStudy.siteIds[0]] : undefined,
    });
  return { client, run };
}

/**
 * Lists everything that the client may do with one Production participant and their site, and checks that the other
 * study is hidden.
 */
async function permissionsOf(client) {
  const { data } = await client.request(
    `query ($id: ID!, $site: ID!, $study: ID!, $role: ID!) {
      participant: node(id: $id) { ... on Participant {
        casebook { events { forms { id allowedActions items { oid row withheld allowedActions } } } } } }
      site: node(id: $site) { ... on Site { allowedActions } }
      study: node(id: $study) { id }
      role: node(id: $role) { id }
      viewer { account { admin } }
    }`,
    {
      id: participantId,
      site: ownStudy.siteIds[0],
      study: otherStudy.studyId,
      role: otherStudy.roles[MANAGER],
    },
  );
  expect([data.study, data.role, data.viewer.account.admin]).toEqual([null, null, false]);
  const forms = data.participant?.casebook.events.flatMap((event) => event.forms) ?? [];
  return [
    ...(data.site?.allowedActions ?? []),
    ...forms.flatMap(({ id, allowedActions, items }) => [
      ...allowedActions.map((action) => `${id} ${action}`),
      ...(items ?? []).flatMap((item) =>
        [...item.allowedActions, ...(item.withheld ? [] : ['seen'])].map(
          (permission) => `${id} ${item.oid} ${item.row} ${permission}`,
        ),
      ),
    ]),
  ];
}

test('no sequence widens a manager, unblinds anyone, shows them another study, or gives them an account', async () => {
  const credentialsBefore = await loadCredentials();
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(operations, { minLength: 1, maxLength: 2 }), { minLength: 12, maxLength: 16 }),
      async (steps) => {
        await trial.sql('DELETE FROM rate_limits');
        const { client, run } = await newManager();
        // An earlier sequence may have taken the level away.
        await admin.must('roleUpdate', {
          roleId: ownStudy.roles.pharmacist,
          tagLevels: [{ tag: 'unblinded', level: 'EDIT' }],
        });
        let permissions = await permissionsOf(client);
        const holders = await loadUnblindedHolders();
        for (const step of steps) {
          for (const [index, { error, userErrors }] of (await Promise.all(step.map(run))).entries()) {
            expect([undefined, 'FORBIDDEN', 'NOT_FOUND']).toContain(error?.code);
            outcomes.add(
              `${step[index].name} ${error?.reason ?? error?.code ?? userErrors[0]?.code ?? 'done'}`,
            );
          }
          const current = await permissionsOf(client);
          expect(current.filter((permission) => !permissions.includes(permission))).toEqual([]);
          permissions = current;
          expect(holders).toEqual(expect.arrayContaining(await loadUnblindedHolders()));
        }
        expect(await loadCredentials()).toEqual(credentialsBefore);
      },
    ),
    { seed: SEED, numRuns: 8, endOnFailure: true },
  );

  // Checks that the sequences produced both successes and each kind of denial.
  expect([...outcomes]).toEqual(
    expect.arrayContaining([
      ...['roleUpdate', 'userRoleSet', 'userRoleRemove', 'userInvite', 'userUpdate'].map(
        (name) => `${name} done`,
      ),
      'roleUpdate WIDENS_OWN_ACCESS',
      'userRoleSet WIDENS_OWN_ACCESS',
      'roleUpdate TAG_SEALED',
      'userUpdate TAG_SEALED',
      'userUpdate BEYOND_OWN_STUDY',
      'userUpdate ADMIN_REQUIRED',
    ]),
  );

  // No token that was mailed to the manager's own address gives them an account.
  await waitForEmptyQueue(trial);
  const mails = smtp.receivedBy(addressOf('mailbox'));
  expect(mails).not.toEqual([]);
  for (const { token } of mails) {
    await trial.anonymous.mutate('emailChangeApprove', { token });
    for (const name of ['invitationAccept', 'passwordReset', 'emailChangeConfirm'])
      await trial.anonymous.mutate(name, { token, password: "the manager's choice" });
    await trial.sql('DELETE FROM rate_limits');
  }
  expect(await loadCredentials()).toEqual(credentialsBefore);
});
