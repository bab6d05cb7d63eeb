// The change feed is the outbox. Each webhook keeps a cursor into it, which passes a change only when the receiver has
// accepted the message about it.
import sql from 'sql-template-tag';
import { nodeId } from '../../loaders/core/ids.js';
import type { ChangeRecord } from '../../loaders/exchange/feed.js';
import { messageId } from '../../loaders/exchange/webhooks.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { SYSTEM_ACTOR } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { webhookAuditSubject, loadersForRunAsUser } from './manage.js';
import type { Message, SendResult } from './send.js';
import {
  advanceWebhook,
  DELIVERY_COLUMNS,
  dropDelivery,
  insertDelivery,
  pauseWebhook,
  recordAttempt,
  renewLease,
  scheduleRetry,
  type Delivery,
  type Lease,
  type LeasedWebhook,
} from './store.js';

const CHANGES_PER_MESSAGE = 100;

const MINUTE = 60;
const HOUR = 3600;
/** The seconds to wait after each failure: about three days in all. */
export const RETRY_DELAYS = [
  5,
  30,
  2 * MINUTE,
  10 * MINUTE,
  30 * MINUTE,
  ...[1, 3, 6, 12, 24, 24].map((n) => n * HOUR),
];

interface LockedWebhook extends LeasedWebhook {
  environment: EnvironmentRecord;
}

/** Locks the webhook and renews the lease. Returns null if either no longer exists. */
async function lockLeasedWebhook(tx: Transaction, lease: Lease): Promise<LockedWebhook | null> {
  const row = await renewLease(tx, lease);
  const environment = row && (await tx.loaders.environments.byId(row.environmentId));
  return environment ? { ...row, environment } : null;
}

async function pause(tx: Transaction, { id, environment }: LockedWebhook, reason: string): Promise<void> {
  await pauseWebhook(tx, id, reason);
  const change = { field: 'paused', oldValue: 'false', newValue: 'true', reason };
  tx.audit({
    ...webhookAuditSubject(id, environment),
    type: 'WEBHOOK_CHANGED',
    actor: SYSTEM_ACTOR,
    ...change,
  });
}

/**
 * Returns the pending delivery or creates the next one, with its changes. A retry keeps the first attempt's message ID,
 * so it may contain fewer changes than that attempt but never more.
 */
async function prepareDelivery(
  tx: Transaction,
  webhook: LockedWebhook,
  runAsLoaders: Loaders,
): Promise<[Delivery, ChangeRecord[]] | null> {
  const { id, environment, position, kinds } = webhook;
  const [pending] = await tx.query<Delivery>(
    sql`SELECT ${DELIVERY_COLUMNS} FROM webhook_deliveries WHERE webhook_id = ${id} AND status = 'PENDING'`,
  );
  if (pending?.type === 'records.missed') return [pending, []];
  const stillVisible = pending ? await runAsLoaders.feed.at(environment, pending.positions) : [];
  // This is read last, so that `expiredPosition` shows whether anything expired before either read.
  const { changes, end, expiredPosition } = await runAsLoaders.feed.after(
    environment,
    position,
    CHANGES_PER_MESSAGE,
    { kinds },
  );
  const missed = position < expiredPosition;
  if (pending) {
    const wanted = stillVisible.filter(({ kind }) => kinds.includes(kind));
    if (!missed && wanted.length > 0) return [pending, wanted];
    await dropDelivery(tx, pending.id);
  }
  // After `records.missed` the receiver must read all records again, which covers every change in the feed so far.
  if (missed)
    return [
      await insertDelivery(tx, id, 'records.missed', [], (await runAsLoaders.feed.head()).position),
      [],
    ];
  if (changes.length > 0) {
    const positions = changes.map((change) => change.position);
    return [await insertDelivery(tx, id, 'records.changed', positions, end.position), changes];
  }
  await advanceWebhook(tx, id, end.position);
  return null;
}

/**
 * Builds the next message to send, limited to what the webhook's account may currently read. Returns null if there is
 * none.
 */
export async function prepareNextMessage(tx: Transaction, lease: Lease): Promise<Message | null> {
  const webhook = await lockLeasedWebhook(tx, lease);
  if (!webhook || webhook.paused) return null;
  const { id, url, environment, runnerId, sealedSecrets } = webhook;
  const runAsLoaders = await loadersForRunAsUser(tx, runnerId, environment);
  if (!runAsLoaders)
    await pause(tx, webhook, 'Its account was deactivated, or no longer holds PARTICIPANT_VIEW here.');
  const due = runAsLoaders && (await prepareDelivery(tx, webhook, runAsLoaders));
  if (!due) return null;
  const [delivery, changes] = due;
  const data = {
    webhookId: nodeId({ type: 'Webhook', id }),
    environmentId: nodeId(environment),
    changes: changes.map(({ kind, recordId, participantId, at }) => ({ kind, recordId, participantId, at })),
  };
  return {
    id: messageId(delivery.id),
    url,
    body: JSON.stringify({ type: delivery.type, timestamp: delivery.createdAt, data }),
    secrets: sealedSecrets.map((encrypted) => tx.runtime.keys.decrypt(encrypted, id)),
  };
}

/**
 * Records an attempt, then advances the cursor or schedules a retry. A message is never abandoned: after the last
 * retry, the webhook is paused with the message still pending.
 */
export async function handleSendResult(
  tx: Transaction,
  lease: Lease,
  { responseStatus, failure }: SendResult,
): Promise<void> {
  const webhook = await lockLeasedWebhook(tx, lease);
  if (!webhook) return;
  const { id, failures, paused } = webhook;
  const endPosition = await recordAttempt(tx, id, { responseStatus, failure });
  if (failure === null) {
    await advanceWebhook(tx, id, endPosition);
    return;
  }
  // A receiver answers 410 Gone to ask for no more messages.
  const delay = responseStatus === 410 ? undefined : RETRY_DELAYS[failures];
  if (delay !== undefined) await scheduleRetry(tx, id, delay);
  else if (!paused) await pause(tx, webhook, `Attempt ${failures + 1} was the last. ${failure}`);
}
