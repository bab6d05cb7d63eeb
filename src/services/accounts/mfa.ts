import { AuthenticatorEntity } from '../../entities/identity.js';
import { invalidInput, type InvalidInputError } from '../../errors.js';
import {
  addAuthenticator,
  confirmAuthenticator,
  issueRecoveryCodes,
  removeAuthenticator,
  consumeMfaCode,
  type Enrolment,
} from '../../identity/authenticators.js';
import { LOCK_MINUTES, MAX_FAILURES } from '../../identity/credentials.js';
import { enforceRateLimit, type RateLimit } from '../../identity/rate-limits.js';
import { endSessionsOf } from '../../identity/sessions.js';
import type { Session } from '../../permissions/principal.js';
import type { Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactAsOwner, notifyOwner, type Account } from './account.js';
import { withReauthentication, type Reauthentication } from './reauthenticate.js';

interface TwoFactorInput extends Reauthentication {
  code: string;
}

const CONFIRMATION_LIMIT: RateLimit = {
  name: 'confirmation',
  uses: MAX_FAILURES,
  seconds: LOCK_MINUTES * 60,
  message: `Too many codes have been tried. Try again in ${LOCK_MINUTES} minutes.`,
};

const noAuthenticatorError = (): InvalidInputError =>
  invalidInput('INVALID', null, 'The account has no authenticator.');

const hasAuthenticator = (
  tx: Transaction,
  userId: string,
  { confirmed }: { confirmed: boolean },
): Promise<boolean> => tx.manager.existsBy(AuthenticatorEntity, { userId, confirmed });

export function enrolMfa(runtime: Runtime, session: Session, input: Reauthentication): Promise<Enrolment> {
  return withReauthentication(runtime, session, input, async (tx, { id }) => {
    const enrolment = await addAuthenticator(tx, runtime.keys, session.user);
    if (!enrolment)
      throw invalidInput('DUPLICATE', null, 'The account has an authenticator. Disable that first.');
    tx.audit({ type: 'ACCOUNT_MFA', subjectId: id, newValue: 'enrolling' });
    return enrolment;
  });
}

/** Turns MFA on and returns the recovery codes. Ends the user's other sessions, which were started without a code. */
export async function confirmMfa(
  runtime: Runtime,
  session: Session,
  { code }: { code: string },
): Promise<string[]> {
  await enforceRateLimit(runtime.db, runtime.keys, CONFIRMATION_LIMIT, session.user.id);
  return transactAsOwner(runtime, session.user.id, async (tx, { id }) => {
    if (!(await hasAuthenticator(tx, id, { confirmed: false })))
      throw invalidInput(
        'INVALID',
        null,
        'No authenticator is waiting to be confirmed. Start with mfaEnrol.',
      );
    if (!(await consumeMfaCode(tx, runtime.keys, id, code)))
      throw invalidInput('BAD_CREDENTIALS', 'code', "The code is wrong. Check your device's clock.");
    await confirmAuthenticator(tx, id);
    await endSessionsOf(tx, id, session.id);
    tx.audit({ type: 'ACCOUNT_MFA', subjectId: id, newValue: 'on' });
    return issueRecoveryCodes(tx, runtime.keys, id);
  });
}

export function renewRecoveryCodes(
  runtime: Runtime,
  session: Session,
  input: TwoFactorInput,
): Promise<string[]> {
  return withReauthentication(runtime, session, input, async (tx, { id }) => {
    if (!(await hasAuthenticator(tx, id, { confirmed: true }))) throw noAuthenticatorError();
    tx.audit({ type: 'ACCOUNT_MFA', subjectId: id, newValue: 'new recovery codes' });
    return issueRecoveryCodes(tx, runtime.keys, id);
  });
}

/** Removes the account's authenticator, audits that, and mails the owner. */
export async function discardAuthenticator(tx: Transaction, account: Account): Promise<void> {
  const { id, username } = account;
  if (!(await removeAuthenticator(tx, id))) throw noAuthenticatorError();
  tx.audit({ type: 'ACCOUNT_MFA', subjectId: id, oldValue: 'on', newValue: 'off' });
  await notifyOwner(
    tx,
    account,
    'Your Trialgate authenticator was removed',
    `The user ${tx.principal.name} removed the authenticator of the account ${username}. Signing in needs no code until you enrol another.`,
  );
}

export const disableMfa = (runtime: Runtime, session: Session, input: TwoFactorInput): Promise<void> =>
  withReauthentication(runtime, session, input, discardAuthenticator);
