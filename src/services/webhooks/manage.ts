import { randomBytes, randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { CHANGE_KINDS, type ChangeKind } from '../../entities/changes.js';
import { invalidInput } from '../../errors.js';
import { loadUser } from '../../identity/principals.js';
import { parseUuid } from '../../loaders/core/ids.js';
import type { WebhookRecord } from '../../loaders/exchange/webhooks.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { Access } from '../../permissions/access.js';
import { grantsInEnvironment } from '../../permissions/compare.js';
import { siteResource } from '../../permissions/resource.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { requiredText } from '../core/input.js';
import { loadersFor, type Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { numberChanges } from '../feed/numbering.js';
import { guardGrants } from '../sealing/grants.js';
import { deleteWebhookRow, insertWebhook, replaceSecret, updateWebhookSettings } from './store.js';
import { isAllowedTarget, parseTarget } from './targets.js';

const MAX_URL_LENGTH = 2000;
export const DEFAULT_OVERLAP_HOURS = 24;
export const MAX_OVERLAP_HOURS = 168;

interface WebhookSettings {
  url: string;
  runAs: string;
  kinds: readonly ChangeKind[];
  paused: boolean;
}
type WebhookChanges = { [Name in keyof WebhookSettings]?: WebhookSettings[Name] | null };

export interface WebhookRef {
  type: 'Webhook';
  id: string;
}

/** The result of creating a webhook or rotating its secret. The secret is not returned at any other time. */
export interface WebhookWithSecret extends WebhookRef {
  secret: string;
}

const newSecret = (): string => `whsec_${randomBytes(32).toString('base64')}`;

export const webhookAuditSubject = (
  id: string,
  { studyId, environmentId }: EnvironmentRecord,
): Partial<AuditEntryInput> => ({
  studyId,
  environmentId,
  subjectId: id,
});

/** Hides a URL's query string, which may hold a credential, because a study's managers can read its audit trail. */
const redactQueryString = (url: string): string => url.replace(/\?.*/, '?…');

const toAuditValue = ({ url, runAs, kinds }: Omit<WebhookSettings, 'paused'>): string =>
  JSON.stringify({ url: redactQueryString(url), runAs, kinds });

/**
 * Returns loaders with the account's current permissions, or null if it may not view participants in this environment.
 */
export async function loadersForRunAsUser(
  tx: Transaction,
  userId: string,
  { resource }: EnvironmentRecord,
): Promise<Loaders | null> {
  const principal = await loadUser(tx, userId);
  const { runtime } = tx;
  return principal && new Access(runtime.matrix, principal).can('PARTICIPANT_VIEW', resource)
    ? loadersFor({ runtime, principal }, tx)
    : null;
}

async function requireRunAsUser(
  tx: Transaction,
  given: string,
  environment: EnvironmentRecord,
): Promise<string> {
  const [user] = await tx.query<{ id: string }>(
    sql`SELECT id FROM users WHERE username = ${requiredText('runAs', given)}`,
  );
  if (user && (await loadersForRunAsUser(tx, user.id, environment))) return user.id;
  throw invalidInput(
    'INVALID',
    'runAs',
    'runAs must be the username of an active account that holds PARTICIPANT_VIEW in this environment.',
  );
}

/**
 * Applies the sealed-tag check to the account's roles, because whoever controls a webhook receives what its account
 * reads.
 */
async function guardRunAsGrants(tx: Transaction, runnerId: string, { id }: EnvironmentRecord): Promise<void> {
  const runner = await tx.loaders.staff.byId(runnerId);
  await guardGrants(tx, 'WEBHOOK_MANAGE', runner ? grantsInEnvironment(runner, id) : []);
}

function requireTarget({ runtime }: Transaction, given: string): string {
  const url = parseTarget(requiredText('url', given, MAX_URL_LENGTH))?.href;
  if (url === undefined)
    throw invalidInput(
      'INVALID',
      'url',
      'url must be an http:// or https:// URL without credentials or a fragment.',
    );
  if (!isAllowedTarget(runtime.webhookTargets, url))
    throw invalidInput(
      'INVALID',
      'url',
      "url is not on the operator's allow-list, TRIALGATE_WEBHOOK_TARGETS.",
    );
  return url;
}

function requireKinds(given: readonly ChangeKind[]): ChangeKind[] {
  if (given.length === 0) throw invalidInput('INVALID', 'kinds', 'kinds must not be empty.');
  return CHANGE_KINDS.filter((kind) => given.includes(kind));
}

export async function createWebhook(
  caller: Caller,
  input: Pick<WebhookSettings, 'url' | 'runAs'> & Pick<WebhookChanges, 'kinds'> & { environmentId: string },
): Promise<WebhookWithSecret> {
  // Pending changes are numbered first, so that the webhook starts after everything that is already committed.
  await numberChanges(caller.runtime.db);
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    // A webhook belongs to no site, so a site role is not enough, even if a custom matrix grants it the action.
    tx.access.require('WEBHOOK_MANAGE', siteResource({ ...environment, siteId: null, siteStatus: null }));
    const url = requireTarget(tx, input.url);
    const kinds = requireKinds(input.kinds ?? CHANGE_KINDS);
    const runnerId = await requireRunAsUser(tx, input.runAs, environment);
    await guardRunAsGrants(tx, runnerId, environment);
    const id = randomUUID();
    const secret = newSecret();
    const { position } = await tx.loaders.feed.head();
    const sealedSecret = tx.runtime.keys.encrypt(secret, id);
    await insertWebhook(
      tx,
      { id, environmentId: environment.id, runnerId, url, kinds, sealedSecret },
      position,
    );
    const newValue = toAuditValue({ url, runAs: input.runAs.trim(), kinds });
    tx.audit({ ...webhookAuditSubject(id, environment), type: 'WEBHOOK_CREATED', newValue });
    return { type: 'Webhook', id, secret };
  });
}

async function lockWebhook(tx: Transaction, webhookId: string): Promise<WebhookRecord> {
  await tx.query(sql`SELECT FROM webhooks WHERE id = ${parseUuid(webhookId, 'Webhook')} FOR UPDATE`);
  const webhook = await tx.loaders.require('Webhook', webhookId);
  tx.access.require('WEBHOOK_MANAGE', webhook.resource);
  return webhook;
}

/** Changes, pauses or resumes a webhook. After a change, a message that is waiting for a retry is sent at once. */
export function updateWebhook(
  caller: Caller,
  input: WebhookChanges & { webhookId: string },
): Promise<WebhookRef> {
  return transact(caller, async (tx) => {
    const webhook = await lockWebhook(tx, input.webhookId);
    const { id, environment } = webhook;
    const url = input.url == null ? webhook.url : requireTarget(tx, input.url);
    const kinds = requireKinds(input.kinds ?? webhook.kinds);
    const after = {
      runAs: input.runAs?.trim() ?? webhook.runAs,
      kinds: kinds.join(),
      paused: input.paused ?? webhook.paused,
    };
    const runnerId =
      input.runAs != null || (webhook.paused && !after.paused)
        ? await requireRunAsUser(tx, after.runAs, environment)
        : webhook.runnerId;
    const onlyPauses =
      input.paused === true && [input.url, input.runAs, input.kinds].every((given) => given == null);
    if (!onlyPauses) await guardRunAsGrants(tx, runnerId, environment);
    const entry = { ...webhookAuditSubject(id, environment), type: 'WEBHOOK_CHANGED' } as const;
    const before = { runAs: webhook.runAs, kinds: webhook.kinds.join(), paused: webhook.paused };
    if (!auditChangedSettings(tx, entry, before, after) && url === webhook.url) return webhook;
    if (url !== webhook.url)
      tx.audit({
        ...entry,
        field: 'url',
        oldValue: redactQueryString(webhook.url),
        newValue: redactQueryString(url),
      });
    const pausedBecause = after.paused ? (webhook.pausedBecause ?? `${tx.principal.name} paused it.`) : null;
    await updateWebhookSettings(tx, id, { url, runnerId, kinds, pausedBecause });
    return webhook;
  });
}

export function rotateWebhookSecret(
  caller: Caller,
  input: { webhookId: string; overlapHours?: number | null },
): Promise<WebhookWithSecret> {
  return transact(caller, async (tx) => {
    const { id, environment } = await lockWebhook(tx, input.webhookId);
    const hours = input.overlapHours ?? DEFAULT_OVERLAP_HOURS;
    if (hours < 0 || hours > MAX_OVERLAP_HOURS)
      throw invalidInput('INVALID', 'overlapHours', `overlapHours must be from 0 to ${MAX_OVERLAP_HOURS}.`);
    const secret = newSecret();
    await replaceSecret(tx, id, tx.runtime.keys.encrypt(secret, id), hours);
    tx.audit({
      ...webhookAuditSubject(id, environment),
      type: 'WEBHOOK_SECRET_ROTATED',
      field: 'overlapHours',
      newValue: String(hours),
    });
    return { type: 'Webhook', id, secret };
  });
}

export function deleteWebhook(caller: Caller, { webhookId }: { webhookId: string }): Promise<string> {
  return transact(caller, async (tx) => {
    const webhook = await lockWebhook(tx, webhookId);
    const { id, environment } = webhook;
    await deleteWebhookRow(tx, id);
    tx.audit({
      ...webhookAuditSubject(id, environment),
      type: 'WEBHOOK_DELETED',
      oldValue: toAuditValue(webhook),
    });
    return webhookId;
  });
}
