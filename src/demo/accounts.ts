import { BASE_ROLES } from '../entities/enums.js';
import { SiteEntity } from '../entities/studies.js';
import { removeAuthenticatorsOf } from '../identity/authenticators.js';
import { clearAllLoginFailures } from '../identity/credentials.js';
import { setPermanentPassword } from '../identity/user-store.js';
import { isStudyRole, ROLE_NAMES } from '../permissions/matrix.js';
import { baseRole, type Role } from '../permissions/principal.js';
import { createAccount } from '../services/accounts/create.js';
import type { Transaction } from '../services/core/transaction.js';
import type { EnvironmentRef } from '../services/studies/create.js';
import { assignRole, createRole } from '../services/studies/role-store.js';
import { GENETICS, UNBLINDED } from './design.js';

const CUSTOM_ROLES: Role[] = [
  { ...baseRole('site-crc'), name: 'pharmacist', tagLevels: new Map([[UNBLINDED, 'EDIT']]) },
  {
    ...baseRole('study-data-entry'),
    name: 'geneticist',
    defaultLevel: 'READ_ONLY',
    tagLevels: new Map([[GENETICS, 'EDIT']]),
  },
  { ...baseRole('study-data-specialist'), name: 'coder', coding: 'REVIEWER' },
];

export interface DemoAccount {
  username: string;
  about: string;
  /** Each role's name and the index of its site, which is null for a study role. */
  roles: [role: string, site: number | null][];
  admin?: boolean;
}

export const DEMO_ACCOUNTS: readonly DemoAccount[] = [
  ...BASE_ROLES.map((base): DemoAccount => {
    const study = isStudyRole(base);
    return {
      username: base,
      about: `${ROLE_NAMES[base]}, ${study ? 'every site' : 'first site'}`,
      roles: [[base, study ? null : 0]],
    };
  }),
  { username: 'admin', about: 'Admin, with no role and so no clinical data', roles: [], admin: true },
  { username: 'other-site-crc', about: 'Site CRC, second site', roles: [['site-crc', 1]] },
  {
    username: 'two-sites',
    about: 'Site CRC at the first site, Site Monitor at the second',
    roles: [
      ['site-crc', 0],
      ['site-monitor', 1],
    ],
  },
  {
    username: 'pharmacist',
    about: 'Custom role: a CRC who is unblinded, first site',
    roles: [['pharmacist', 0]],
  },
  {
    username: 'geneticist',
    about: 'Custom role: edits the genetics form and reads the rest',
    roles: [['geneticist', null]],
  },
  { username: 'coder', about: 'Custom role: a Data Specialist who reviews codes', roles: [['coder', null]] },
];

export async function createDemoAccounts(tx: Transaction, environment: EnvironmentRef): Promise<void> {
  const sites = await tx.manager.find(SiteEntity, {
    where: { environmentId: environment.id },
    order: { position: 'ASC' },
  });
  for (const role of CUSTOM_ROLES) await createRole(tx, environment.studyId, role);
  for (const { username, roles, admin = false } of DEMO_ACCOUNTS) {
    const userId = await createAccount(tx, { username, admin, passwordHash: null });
    for (const [roleName, position] of roles) {
      const siteId = position === null ? null : sites[position]?.id;
      // An imported study may have no second site. The account then has no role there.
      if (siteId !== undefined) await assignRole(tx, environment, { userId, roleName, siteId });
    }
  }
}

/**
 * Sets a non-expiring password on the demo accounts, and clears lock-outs and authenticators. It runs at every start.
 */
export async function setDemoPassword(tx: Transaction, passwordHash: string): Promise<void> {
  const usernames = DEMO_ACCOUNTS.map(({ username }) => username);
  const userIds = await setPermanentPassword(tx, usernames, passwordHash);
  for (const id of userIds) tx.audit({ type: 'ACCOUNT_PASSWORD', subjectId: id });
  await removeAuthenticatorsOf(tx, userIds);
  await clearAllLoginFailures(tx);
}
