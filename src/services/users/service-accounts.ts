import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import { invalidInput } from '../../errors.js';
import { NO_PASSWORD } from '../../identity/passwords.js';
import { forbidden } from '../../permissions/explain.js';
import type { Session } from '../../permissions/principal.js';
import { ANYWHERE } from '../../permissions/resource.js';
import { checkFullName, lockAccount, type UserRef } from '../accounts/account.js';
import { issueToken, type IssuedToken, type TokenRequest } from '../accounts/api-tokens.js';
import { createAccount } from '../accounts/create.js';
import { withReauthentication, type Reauthentication } from '../accounts/reauthenticate.js';
import type { Caller, Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactWithUsersLock } from '../core/users-lock.js';

const action = 'SERVICE_ACCOUNT_MANAGE';

/**
 * Requires an Admin whatever the matrix says, because whoever creates an account's tokens gets its roles in every
 * study.
 */
function requireAdmin({ access }: Transaction): void {
  access.require(action, ANYWHERE);
  if (!access.holdsAsAdmin(action, UNTAGGED_ONLY)) throw forbidden(action, 'ADMIN_REQUIRED');
}

export function createServiceAccount(
  caller: Caller,
  { username, fullName }: { username: string; fullName?: string | null },
): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    requireAdmin(tx);
    const account = { username, fullName: checkFullName(fullName), passwordHash: NO_PASSWORD };
    return { type: 'User', id: await createAccount(tx, { ...account, admin: false, service: true }) };
  });
}

export function createServiceToken(
  runtime: Runtime,
  session: Session,
  input: TokenRequest & Reauthentication & { userId: string },
): Promise<IssuedToken> {
  return withReauthentication(runtime, session, input, async (tx) => {
    requireAdmin(tx);
    const { id } = await tx.loaders.require('User', input.userId);
    if (!(await tx.loaders.users.account(id))?.service)
      throw invalidInput('INVALID', 'userId', 'This is no service account. A person makes their own tokens.');
    const account = await lockAccount(tx, id);
    if (!account.active) throw invalidInput('INVALID', 'userId', 'The account is deactivated.');
    return issueToken(tx, account, input);
  });
}
