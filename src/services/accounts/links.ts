import sql from 'sql-template-tag';
import { In, Not } from 'typeorm';
import type { Connection } from '../../database/database.js';
import type { LinkPurpose } from '../../entities/enums.js';
import { AccountLinkEntity } from '../../entities/identity.js';
import { invalidInput, type InvalidInputError } from '../../errors.js';
import { enforceRateLimit, deleteExpiredRateLimits, type RateLimit } from '../../identity/rate-limits.js';
import { hashToken, newToken } from '../../identity/tokens.js';
import type { Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { sendMail, type Mail } from '../mail/outbox.js';
import { transactAsOwner, type Account } from './account.js';

const LINK_SETTINGS: Record<LinkPurpose, { path: string; days: number }> = {
  INVITATION: { path: '/invitation', days: 14 },
  PASSWORD_RESET: { path: '/reset-password', days: 1 },
  EMAIL_APPROVAL: { path: '/approve-email', days: 1 },
  EMAIL_CONFIRMATION: { path: '/confirm-email', days: 1 },
};

const CLIENT_LIMIT: RateLimit = {
  name: 'client',
  uses: 60,
  seconds: 60,
  message: 'Too many requests have come from your network address. Try again in a minute.',
};

const RECIPIENT_LIMIT: RateLimit = {
  name: 'recipient',
  uses: 10,
  seconds: 3600,
  message: 'This address has been sent too many links. Try again in an hour.',
};

/** The sender of a request that needs no sign-in. */
export interface AnonymousCaller {
  readonly runtime: Runtime;
  /** The network address that the request came from. */
  readonly client: string;
}

/** Counts a request against the rate limit of its network address, and throws if the limit is exceeded. */
export async function enforceClientRateLimit({
  runtime: { db, keys },
  client,
}: AnonymousCaller): Promise<void> {
  await enforceRateLimit(db, keys, CLIENT_LIMIT, client);
  await deleteExpiredRateLimits(db);
}

/** Mails a link that works once. Only its token's hash is stored. */
export async function sendLink(
  tx: Transaction,
  link: { userId: string; purpose: LinkPurpose; newEmail?: string },
  { paragraphs, ...mail }: Omit<Mail, 'link'>,
): Promise<void> {
  const { userId, purpose, newEmail = null } = link;
  const token = newToken();
  const { path, days } = LINK_SETTINGS[purpose];
  // Resets have their own limit, applied before the account lookup, so an error does not reveal that an account
  // exists.
  if (purpose !== 'PASSWORD_RESET') await enforceRateLimit(tx, tx.runtime.keys, RECIPIENT_LIMIT, mail.to);
  await tx.query(sql`
    INSERT INTO account_links (token_hash, user_id, purpose, new_email, expires_at)
    VALUES (${hashToken(token)}, ${userId}, ${purpose}, ${newEmail}, now() + make_interval(days => ${days}))`);
  const expiryNotice = `The link works once, within ${days === 1 ? '24 hours' : `${days} days`}.`;
  // The token is in the URL fragment, which browsers do not send, so no proxy can log it.
  await sendMail(tx, { ...mail, paragraphs: [...paragraphs, expiryNotice], link: `${path}#${token}` });
}

export async function voidLinks(tx: Transaction, userId: string, purposes?: LinkPurpose[]): Promise<void> {
  await tx.manager.delete(AccountLinkEntity, { userId, purpose: In(purposes ?? Object.keys(LINK_SETTINGS)) });
}

export async function voidAllLinksExceptInvitations(db: Connection): Promise<void> {
  await db.manager.delete(AccountLinkEntity, { purpose: Not('INVITATION') });
}

export const invalidLinkError = (): InvalidInputError =>
  invalidInput('BAD_CREDENTIALS', 'token', 'This link is wrong, used or expired.');

export interface AccountLink extends Pick<AccountLinkEntity, 'tokenHash' | 'userId' | 'newEmail'> {
  username: string;
}

export async function findLink(
  visitor: AnonymousCaller,
  purpose: LinkPurpose,
  token: string,
): Promise<AccountLink> {
  await enforceClientRateLimit(visitor);
  const [link] = await visitor.runtime.db.query<AccountLink>(sql`
    SELECT token_hash, user_id, new_email, username FROM account_links l JOIN users u ON u.id = l.user_id
    WHERE token_hash = ${hashToken(token)} AND purpose = ${purpose} AND expires_at > now() AND u.active`);
  if (!link) throw invalidLinkError();
  return link;
}

/**
 * Consumes the link and runs `work` as the account's owner, in one transaction. If `work` throws, the link stays
 * valid.
 */
export function redeemLink<T>(
  runtime: Runtime,
  link: AccountLink,
  work: (tx: Transaction, account: Account) => Promise<T>,
): Promise<T> {
  return transactAsOwner(runtime, link.userId, async (tx, account) => {
    const { affected } = await tx.manager.delete(AccountLinkEntity, { tokenHash: link.tokenHash });
    if (affected !== 1) throw invalidLinkError();
    return work(tx, account);
  });
}
