import { baseRole } from '../../src/permissions/principal.js';
import { createAccount } from '../../src/services/accounts/create.js';
import { assignRole, createRole } from '../../src/services/studies/role-store.js';
import { addressOf } from './team.js';

/** Adds the study role `statistician` to the demo: a manager and coder who holds both tags, of which one is sealed. */
export async function addStatisticians(trial, environmentId) {
  const environment = await trial.asOperator((tx) => tx.loaders.require('Environment', environmentId));
  const role = { ...baseRole('study-data-manager'), name: 'statistician', coding: 'REVIEWER' };
  await trial.asOperator((tx) =>
    createRole(tx, environment.studyId, {
      ...role,
      tagLevels: new Map([
        ['unblinded', 'EDIT'],
        ['genetics', 'READ_ONLY'],
      ]),
    }),
  );
  let serial = 0;

  /** The returned function creates an account that has read nothing yet, and returns its client. */
  return async (roleName = 'statistician', siteId = null) => {
    const username = `reader-${++serial}`;
    const id = await trial.asOperator(async (tx) => {
      const account = { username, email: addressOf(username), admin: false, passwordHash: null };
      const userId = await createAccount(tx, account);
      await assignRole(tx, environment, { userId, roleName, siteId: siteId?.split('_')[1] ?? null });
      return userId;
    });
    return Object.assign(trial.as(username), { username, userId: `User_${id}` });
  };
}

/** Returns one user's sealed reads as the demo's blinded manager sees them, as sorted "participant path" lines. */
export async function readsBy(trial, { username }) {
  const { sealedReads } = await trial
    .as('study-data-manager')
    .environment(
      `sealedReads(first: 1000, filter: { readerName: "${username}" }) { nodes { path participant { label } } }`,
    );
  return sealedReads.nodes.map(({ participant, path }) => `${participant?.label ?? '-'} ${path}`).sort();
}
