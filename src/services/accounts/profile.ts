import { ANYWHERE } from '../../permissions/resource.js';
import { ifGiven } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { changeAccount, checkEmail, checkFullName, lockAccount, type UserRef } from './account.js';
import { requestEmailChange } from './email.js';

export interface ProfileChanges {
  fullName?: string | null;
  email?: string | null;
}

export function updateProfile(caller: Caller, input: ProfileChanges): Promise<UserRef> {
  return transact(caller, async (tx) => {
    tx.access.require('PROFILE_UPDATE', ANYWHERE);
    const account = await lockAccount(tx, String(tx.principal.id));
    await changeAccount(tx, account, { fullName: ifGiven(input.fullName, checkFullName) });
    if (input.email !== undefined) await requestEmailChange(tx, account, checkEmail(input.email));
    return { type: 'User', id: account.id };
  });
}
