// A manager tries random sequences of operations on users and roles, some side by side. What they can do is observed
// through the API, and not asked of the code that decides whether a change widens access.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LEVELS } from '../../../src/entities/enums.js';
import { SEED } from '../../support/arbitraries.js';
import { inviteAndAccept, smtpForFile } from '../../support/smtp.js';
import { addressOf, addStudy, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';
import { queueEmptied } from '../../support/waiting.js';

const MANAGER = 'study-data-manager';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const admin = trial.as('admin');
const own = await studyIds(trial);
const other = await addStudy(trial, 'Foreign');
const participantId = (await trial.as(MANAGER).participant('101-001')).id;

// Accounts that must stay their owners': in use here or elsewhere, invited elsewhere, and an invited Admin.
const invited = async (input) => (await admin.must('userInvite', input, 'user { id }')).user.id;
const victims = {
  colleague: (await join(trial, smtp, own, 'colleague', 'geneticist')).userId,
  foreigner: (await join(trial, smtp, other, 'foreigner', MANAGER)).userId,
  expected: await invited(invitation(other, 'expected')),
  deputy: await invited({ ...invitation(own, 'deputy', 'study-viewer'), admin: true }),
  addressless: await userIdOf(trial, 'site-viewer'),
  unblinded: await userIdOf(trial, 'pharmacist'),
};
const ownership = () =>
  trial.sql(
    `SELECT id, email, password_hash, admin, CASE WHEN username NOT IN ('colleague', 'pharmacist') THEN active END
     FROM users WHERE 'User_' || id = ANY($1) ORDER BY id`,
    [Object.values(victims)],
  );

/** Each role that has a level on the sealed tag, with each user who holds it in Production. */
const unblinded = async () =>
  (
    await trial.sql(
      `SELECT concat_ws(' ', r.name, a.user_id, a.site_id) AS held
       FROM roles r LEFT JOIN role_assignments a ON a.role_id = r.id AND 'Environment_' || a.environment_id = $1
       WHERE r.tag_levels ? 'unblinded'`,
      [own.environmentId],
    )
  ).map(({ held }) => held);

const operation = (name, input) => fc.record({ name: fc.constant(name), input });
const one = (...choices) => fc.constantFrom(...choices);
const role = one('held', 'held', 'spare', 'spare', 'geneticist', 'pharmacist', 'foreign');
const environment = one('PRODUCTION', 'PRODUCTION', 'PRODUCTION', 'TEST', 'foreign');
const victim = one(...Object.keys(victims));
const level = one(...LEVELS);
const setting = fc.oneof(
  fc.record({ defaultLevel: fc.option(level) }),
  fc.record({
    tagLevels: fc.uniqueArray(fc.record({ tag: one('unblinded', 'genetics'), level }), {
      selector: ({ tag }) => tag,
    }),
  }),
  fc.record({ coding: one('NONE', 'CODER', 'REVIEWER') }),
  fc.record({ manageStudy: one(true, true, true, false) }),
  fc.record({ base: one(MANAGER, MANAGER, 'study-data-specialist', 'site-crc') }),
);
const operations = fc.oneof(
  { weight: 8, arbitrary: operation('roleUpdate', fc.record({ role, setting })) },
  {
    weight: 2,
    arbitrary: operation(
      'roleUpdate',
      fc.record({
        role: one('spare', 'geneticist'),
        setting: one({ tagLevels: [{ tag: 'unblinded', level: 'READ_ONLY' }] }),
      }),
    ),
  },
  {
    weight: 5,
    arbitrary: operation(
      'userRoleSet',
      fc.record({ role, environment, user: one('self', 'self', 'colleague') }),
    ),
  },
  {
    weight: 1,
    arbitrary: operation('userRoleRemove', fc.record({ environment, user: one('self', 'colleague') })),
  },
  {
    weight: 4,
    arbitrary: operation(
      'userInvite',
      fc.record({ role, environment, address: fc.oneof(victim, one('self')) }),
    ),
  },
  {
    weight: 4,
    arbitrary: operation(
      'userUpdate',
      fc.record({ user: victim, setting: one({ email: addressOf('mailbox') }) }),
    ),
  },
  {
    weight: 1,
    arbitrary: operation(
      'userUpdate',
      fc.record({ user: one('foreigner', 'expected', 'deputy'), setting: one({ active: false }) }),
    ),
  },
  {
    weight: 1,
    arbitrary: operation('userAdminSet', fc.record({ user: one('self'), setting: one({ admin: true }) })),
  },
);

let serial = 0;

/** A manager of both environments who starts with little, and holds one of two roles that are alike. */
async function newManager() {
  const name = `manager${++serial}`;
  const roles = { ...own.roles, foreign: other.roles[MANAGER] };
  for (const kind of ['held', 'spare']) {
    const input = {
      studyId: own.studyId,
      name: `${name} ${kind}`,
      base: MANAGER,
      manageStudy: true,
      defaultLevel: 'REVIEW',
    };
    roles[kind] = (await admin.must('roleCreate', input, 'role { id }')).role.id;
  }
  const client = await inviteAndAccept(admin, smtp, invitation({ ...own, roles }, name, 'held'));
  await admin.must('userRoleSet', { userId: client.userId, environmentId: own.testId, roleId: roles.held });
  const environments = { PRODUCTION: own.environmentId, TEST: own.testId, foreign: other.environmentId };
  const run = ({ name: mutation, input: { role, environment, user, address, setting } }) =>
    client.mutate(mutation, {
      ...setting,
      roleId: roles[role],
      environmentId: environments[environment],
      userId: user && (victims[user] ?? client.userId),
      email: address ? addressOf(address === 'self' ? name : address) : setting?.email,
      siteIds: environment === 'PRODUCTION' && role === 'pharmacist' ? [own.siteIds[0]] : undefined,
    });
  return { client, run };
}

/** Each thing that the client may do with one Production participant, their site, or the other study. */
async function powersOf(client) {
  const { data } = await client.request(
    `query ($id: ID!, $site: ID!, $study: ID!, $role: ID!) {
      participant: node(id: $id) { ... on Participant {
        casebook { events { forms { id allowedActions items { oid row withheld allowedActions } } } } } }
      site: node(id: $site) { ... on Site { allowedActions } }
      study: node(id: $study) { id }
      role: node(id: $role) { id }
      viewer { account { admin } }
    }`,
    { id: participantId, site: own.siteIds[0], study: other.studyId, role: other.roles[MANAGER] },
  );
  expect([data.study, data.role, data.viewer.account.admin]).toEqual([null, null, false]);
  const forms = data.participant?.casebook.events.flatMap((event) => event.forms) ?? [];
  return [
    ...(data.site?.allowedActions ?? []),
    ...forms.flatMap(({ id, allowedActions, items }) => [
      ...allowedActions.map((action) => `${id} ${action}`),
      ...(items ?? []).flatMap((item) =>
        [...item.allowedActions, ...(item.withheld ? [] : ['seen'])].map(
          (power) => `${id} ${item.oid} ${item.row} ${power}`,
        ),
      ),
    ]),
  ];
}

test('no sequence widens a manager, unblinds anyone, shows them another study, or gives them an account', async () => {
  const owners = await ownership();
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(operations, { minLength: 1, maxLength: 2 }), { minLength: 12, maxLength: 16 }),
      async (steps) => {
        await trial.sql('DELETE FROM rate_limits');
        const { client, run } = await newManager();
        // An earlier sequence may have taken the level away.
        await admin.must('roleUpdate', {
          roleId: own.roles.pharmacist,
          tagLevels: [{ tag: 'unblinded', level: 'EDIT' }],
        });
        let powers = await powersOf(client);
        const holders = await unblinded();
        for (const step of steps) {
          for (const [index, { error, userErrors }] of (await Promise.all(step.map(run))).entries()) {
            expect([undefined, 'FORBIDDEN', 'NOT_FOUND']).toContain(error?.code);
            outcomes.add(
              `${step[index].name} ${error?.reason ?? error?.code ?? userErrors[0]?.code ?? 'done'}`,
            );
          }
          const now = await powersOf(client);
          expect(now.filter((power) => !powers.includes(power))).toEqual([]);
          powers = now;
          expect(holders).toEqual(expect.arrayContaining(await unblinded()));
        }
        expect(await ownership()).toEqual(owners);
      },
    ),
    { seed: SEED, numRuns: 8, endOnFailure: true },
  );

  // The sequences got far enough to matter.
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

  // Whatever reached the manager's own mailbox opens nothing.
  await queueEmptied(trial);
  const mails = smtp.receivedBy(addressOf('mailbox'));
  expect(mails).not.toEqual([]);
  for (const { token } of mails) {
    await trial.anonymous.mutate('emailChangeApprove', { token });
    for (const name of ['invitationAccept', 'passwordReset', 'emailChangeConfirm'])
      await trial.anonymous.mutate(name, { token, password: "the manager's choice" });
    await trial.sql('DELETE FROM rate_limits');
  }
  expect(await ownership()).toEqual(owners);
});
