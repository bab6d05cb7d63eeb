import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import { InvalidInputError, invalidInput, notFound } from '../../errors.js';
import { insertInvitation } from '../../identity/user-store.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { forbidden } from '../../permissions/explain.js';
import { ANYWHERE } from '../../permissions/resource.js';
import {
  checkEmail,
  checkFullName,
  isInvited,
  lockAccount,
  lockAccountByEmail,
  loadPrintedName,
  type Account,
  type UserRef,
} from '../accounts/account.js';
import { createAccount } from '../accounts/create.js';
import { sendLink, voidLinks } from '../accounts/links.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactWithUsersLock } from '../core/users-lock.js';
import { sendMail } from '../mail/outbox.js';
import { applyAssignmentPlan, rolesBySite, planRoleFor } from '../roles/assignments.js';
import { guardAccount } from '../sealing/grants.js';
import { lockListedAccount, requireAdminRights } from './account-access.js';

export interface InvitationRequest {
  email: string;
  username?: string | null;
  fullName?: string | null;
  environmentId?: string | null;
  roleId?: string | null;
  siteIds?: string[] | null;
  admin?: boolean | null;
}

const loadInviterName = async (tx: Transaction): Promise<string> =>
  tx.principal.id === null ? 'The operator' : loadPrintedName(tx, tx.principal.id);

/** Mails an invitation. An account that is already in use gets a notice only, never a link that sets its password. */
export async function sendInvitation(
  tx: Transaction,
  account: Account,
  environment?: EnvironmentRecord,
): Promise<void> {
  const { id, username, email: to } = account;
  if (to === null) throw invalidInput('INVALID', 'userId', 'The account has no e-mail address.');
  const destination = environment
    ? `the study ${environment.studyName}${environment.kind === 'TEST' ? ' (Test)' : ''} in Trialgate`
    : 'Trialgate';
  const subject = `You are invited to ${destination}`;
  const opening = `${await loadInviterName(tx)} has invited you to ${destination}. Your username is ${username}.`;
  const location = { studyId: environment?.studyId, environmentId: environment?.id };
  tx.audit({ ...location, type: 'USER_INVITED', subjectId: id, newValue: to });
  if (!isInvited(account))
    return sendMail(tx, { to, subject, paragraphs: [opening, 'Sign in as you always do.'], link: '/' });
  const paragraphs = [opening, 'Open the link to choose your password.'];
  await sendLink(tx, { userId: id, purpose: 'INVITATION' }, { to, subject, paragraphs });
}

async function createInvitedAccount(
  tx: Transaction,
  email: string,
  input: InvitationRequest,
): Promise<Account> {
  const details = { email, fullName: checkFullName(input.fullName), admin: input.admin ?? false };
  const id = await createAccount(tx, {
    ...details,
    username: input.username ?? email,
    passwordHash: null,
  }).catch((error: unknown) => {
    throw error instanceof InvalidInputError && input.username == null
      ? invalidInput('INVALID', 'username', 'This address cannot serve as the username. Give a username.')
      : error;
  });
  return lockAccount(tx, id);
}

async function assignInvitedRole(
  tx: Transaction,
  environment: EnvironmentRecord,
  userId: string,
  { roleId, siteIds }: InvitationRequest,
): Promise<void> {
  if (roleId == null)
    throw invalidInput('INVALID', 'roleId', 'An invitation to an environment needs a role.');
  const user = await tx.loaders.staff.byId(userId);
  if (!user) throw notFound('User');
  const plan = await planRoleFor(tx, environment, user, { roleId, siteIds });
  const currentRoles = rolesBySite(user, environment.id);
  if (plan.siteIds.some((siteId) => currentRoles.has(siteId)))
    throw invalidInput(
      'DUPLICATE',
      'email',
      'This user holds a role there already. Change it with userRoleSet.',
    );
  await applyAssignmentPlan(tx, plan);
}

function requireInvitePermission(
  tx: Transaction,
  input: InvitationRequest,
  environment?: EnvironmentRecord,
): void {
  tx.access.require('USER_INVITE', environment?.resource ?? ANYWHERE);
  if (input.admin) tx.access.require('USER_MANAGE_ADMINS', ANYWHERE);
  if (environment) return;
  if (input.roleId != null || input.siteIds != null)
    throw invalidInput('INVALID', 'environmentId', 'A role needs an environment.');
  if (!input.admin && !tx.access.holdsAsAdmin('USER_INVITE', UNTAGGED_ONLY))
    throw forbidden('USER_INVITE', 'BEYOND_OWN_STUDY');
}

/**
 * Invites a user by e-mail. If the address already has an account, that account gets the role and is otherwise
 * unchanged.
 */
export function inviteUser(caller: Caller, input: InvitationRequest): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    const environment =
      input.environmentId == null ? undefined : await tx.loaders.require('Environment', input.environmentId);
    requireInvitePermission(tx, input, environment);
    const email = checkEmail(input.email);
    const existing = await lockAccountByEmail(tx, email);
    if (existing && (input.admin || !environment))
      throw invalidInput('DUPLICATE', 'email', 'This address has an account already.');
    if (existing?.active === false)
      throw invalidInput(
        'INVALID',
        'email',
        "This address's account is deactivated. An Admin can reactivate it.",
      );

    const account = existing ?? (await createInvitedAccount(tx, email, input));
    if (environment) await assignInvitedRole(tx, environment, account.id, input);
    if (isInvited(account)) {
      // Whoever opens the new link gets every role that the account has, not only this one.
      await guardAccount(tx, 'USER_INVITE', account.id);
      await insertInvitation(tx, account.id, environment?.id ?? null);
    }
    await sendInvitation(tx, account, environment);
    return { type: 'User', id: account.id };
  });
}

export function resendInvitation(caller: Caller, input: { userId: string }): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    const action = 'USER_RESEND_INVITATION';
    const { account, locations } = await lockListedAccount(tx, action, input.userId);
    if (
      !tx.access.holdsAsAdmin(action, UNTAGGED_ONLY) &&
      !locations.some((destination) => tx.access.can(action, destination))
    )
      throw forbidden(action, 'BEYOND_OWN_STUDY');
    if (account.admin) requireAdminRights(tx);
    if (!account.active || !isInvited(account))
      throw invalidInput(
        'INVALID',
        'userId',
        'The account is not waiting for its invitation to be accepted.',
      );
    await guardAccount(tx, action, account.id);
    await voidLinks(tx, account.id);
    await sendInvitation(tx, account);
    return { type: 'User', id: account.id };
  });
}
