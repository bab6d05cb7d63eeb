import sql from 'sql-template-tag';
import { UserEntity } from '../entities/identity.js';
import { hashPassword } from '../identity/passwords.js';
import { OPERATOR } from '../permissions/principal.js';
import type { Runtime } from '../services/core/runtime.js';
import { transact, type Transaction } from '../services/core/transaction.js';
import type { EnvironmentRef } from '../services/studies/create.js';
import { createDemoAccounts, setDemoPassword } from './accounts.js';
import { createDemoStudy } from './study.js';

/** Seeds an empty database in one transaction. An already seeded database keeps its data and gets the new password. */
export async function seedDemo(
  runtime: Runtime,
  password: string,
  createStudy: (tx: Transaction) => Promise<EnvironmentRef> = createDemoStudy,
): Promise<void> {
  const passwordHash = await hashPassword(password);
  await transact({ runtime, principal: OPERATOR }, async (tx) => {
    await tx.query(sql`SELECT pg_advisory_xact_lock(hashtextextended('trialgate demo', 0))`);
    if (!(await tx.manager.exists(UserEntity))) await createDemoAccounts(tx, await createStudy(tx));
    await setDemoPassword(tx, passwordHash);
  });
}
