import sql, { type Sql } from 'sql-template-tag';
import { queryOne, violatesConstraint } from '../../database/statements.js';
import { UserEntity } from '../../entities/identity.js';
import { invalidInput, unauthenticated } from '../../errors.js';
import { loadUser } from '../../identity/principals.js';
import { updateUser } from '../../identity/user-store.js';
import { normalizeEmail } from '../../util/email.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { optionalText, requiredName } from '../core/input.js';
import type { Runtime } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { sendMail } from '../mail/outbox.js';

export type Account = UserEntity;

export interface UserRef {
  type: 'User';
  id: string;
}

// Every change to an account or its links starts with this lock.
const lockUserSql = (condition: Sql): Sql => sql`SELECT * FROM users WHERE ${condition} FOR NO KEY UPDATE`;

export const lockAccount = (tx: Transaction, id: string): Promise<Account> =>
  queryOne(tx, lockUserSql(sql`id = ${id}`));

export const lockAccountByEmail = async (tx: Transaction, email: string): Promise<Account | undefined> =>
  (await tx.query<Account>(lockUserSql(sql`email = ${email}`)))[0];

/** Whether the account's invitation has not been accepted yet. */
export const isInvited = (account: Account): boolean => account.passwordHash === null;

/**
 * Locks an account and runs `work` in a transaction as its owner, with all the owner's roles. The owner must have
 * authenticated, by a session, a password or a link. Never call it for an API token.
 */
export async function transactAsOwner<T>(
  runtime: Runtime,
  userId: string,
  work: (tx: Transaction, account: Account) => Promise<T>,
): Promise<T> {
  const principal = await loadUser(runtime.db, userId);
  if (!principal) throw unauthenticated();
  return transact({ runtime, principal }, async (tx) => work(tx, await lockAccount(tx, principal.id)));
}

export function checkEmail(given: string | null): string {
  const email = normalizeEmail(given ?? '');
  if (email === null)
    throw invalidInput('INVALID', 'email', 'email must be one address, such as name@example.org.');
  return email;
}

export const checkFullName = (given: string | null | undefined): string | null =>
  optionalText('fullName', given) && requiredName('fullName', given, 200);

/** Stores and audits the settings that differ, and updates `account` in place. Undefined settings are skipped. */
export async function changeAccount(
  tx: Transaction,
  account: Account,
  settings: Partial<Pick<Account, 'fullName' | 'email' | 'active' | 'admin'>>,
): Promise<void> {
  const changes = auditChangedSettings(
    tx,
    { type: 'ACCOUNT_SETTING', subjectId: account.id },
    account,
    settings,
  );
  if (!changes) return;
  await updateUser(tx, account.id, changes).catch((error: unknown) => {
    throw violatesConstraint(error, 'users_email')
      ? invalidInput('DUPLICATE', 'email', 'Another account has this address.')
      : error;
  });
  Object.assign(account, changes);
}

/** Returns the user's name as signatures and mail show it, such as "Full Name (username)". */
export async function loadPrintedName(tx: Transaction, userId: string): Promise<string> {
  const { username, fullName } = await tx.manager.findOneByOrFail(UserEntity, { id: userId });
  return fullName === null ? username : `${fullName} (${username})`;
}

/** Tells the owner of a change to their credentials, if the account has an address. */
export async function notifyOwner(
  tx: Transaction,
  { email }: Account,
  subject: string,
  text: string,
): Promise<void> {
  if (email !== null) await sendMail(tx, { to: email, subject, paragraphs: [text] });
}
