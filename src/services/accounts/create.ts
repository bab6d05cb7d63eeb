import { randomUUID } from 'node:crypto';
import { violatesConstraint } from '../../database/statements.js';
import type { UserEntity } from '../../entities/identity.js';
import { invalidInput } from '../../errors.js';
import { normalizeUsername } from '../../identity/credentials.js';
import { insertUser } from '../../identity/user-store.js';
import { OPERATOR, participantPrincipal } from '../../permissions/principal.js';
import { SYSTEM_ACTOR } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';

// The audit trail uses these names for actors that have no account.
const RESERVED_USERNAMES = [OPERATOR.name, SYSTEM_ACTOR.name, participantPrincipal('').name];

export async function createAccount(
  tx: Transaction,
  account: Pick<UserEntity, 'username' | 'passwordHash' | 'admin'> &
    Partial<Pick<UserEntity, 'email' | 'fullName' | 'service'>>,
): Promise<string> {
  const username = normalizeUsername(account.username);
  if (!/^[a-z0-9][a-z0-9._@+-]{1,99}$/.test(username)) {
    throw invalidInput('INVALID', 'username', 'username must be 2 to 100 letters, digits or . _ @ + -');
  }
  const duplicateError = invalidInput('DUPLICATE', 'username', 'This username is taken.');
  if (RESERVED_USERNAMES.includes(username)) throw duplicateError;
  const id = randomUUID();
  await insertUser(tx, { service: false, ...account, id, username, active: true }).catch((error: unknown) => {
    throw violatesConstraint(error, 'users_username') ? duplicateError : error;
  });
  tx.audit({
    type: 'ACCOUNT_CREATED',
    subjectId: id,
    field: account.service ? 'service' : account.admin ? 'admin' : 'user',
    newValue: username,
  });
  for (const field of ['email', 'fullName'] as const) {
    if (account[field]) tx.audit({ type: 'ACCOUNT_SETTING', subjectId: id, field, newValue: account[field] });
  }
  return id;
}
