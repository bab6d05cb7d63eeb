// The change feed is the outbox: a webhook is a place in it, which moves on only when the receiver has taken a message.
import sql from 'sql-template-tag';
import { nodeId } from '../../loaders/core/ids.js';
import type { ChangeRecord } from '../../loaders/exchange/feed.js';
import { messageId } from '../../loaders/exchange/webhooks.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { SYSTEM } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { aboutWebhook, asHearer } from './manage.js';
import type { Message, Outcome } from './send.js';
import {
  advanceWebhook,
  DELIVERY,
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

const [MINUTE, HOUR] = [60, 3600];
/** The seconds to wait after each failure: about three days in all. */
export const RETRY_DELAYS = [
  5,
  30,
  2 * MINUTE,
  10 * MINUTE,
  30 * MINUTE,
  ...[1, 3, 6, 12, 24, 24].map((n) => n * HOUR),
];

interface Held extends LeasedWebhook {
  environment: EnvironmentRecord;
}

/** Locks the webhook and renews the lease. Null if either is gone. */
async function hold(tx: Transaction, lease: Lease): Promise<Held | null> {
  const row = await renewLease(tx, lease);
  const environment = row && (await tx.loaders.environments.byId(row.environmentId));
  return environment ? { ...row, environment } : null;
}

async function pause(tx: Transaction, { id, environment }: Held, reason: string): Promise<void> {
  await pauseWebhook(tx, id, reason);
  const change = { field: 'paused', oldValue: 'false', newValue: 'true', reason };
  tx.audit({ ...aboutWebhook(id, environment), type: 'WEBHOOK_CHANGED', actor: SYSTEM, ...change });
}

/** A retry has the first attempt's id, so it may hold less than that did, and never more. */
async function dueDelivery(
  tx: Transaction,
  webhook: Held,
  hearer: Loaders,
): Promise<[Delivery, ChangeRecord[]] | null> {
  const { id, environment, position, kinds } = webhook;
  const [pending] = await tx.query<Delivery>(
    sql`SELECT ${DELIVERY} FROM webhook_deliveries WHERE webhook_id = ${id} AND status = 'PENDING'`,
  );
  if (pending?.type === 'records.missed') return [pending, []];
  const kept = pending ? await hearer.feed.at(environment, pending.positions) : [];
  // Read last, so that it shows whether anything had expired before either reading.
  const { changes, end, expiredPosition } = await hearer.feed.after(
    environment,
    position,
    CHANGES_PER_MESSAGE,
    { kinds },
  );
  const missed = position < expiredPosition;
  if (pending) {
    const wanted = kept.filter(({ kind }) => kinds.includes(kind));
    if (!missed && wanted.length > 0) return [pending, wanted];
    await dropDelivery(tx, pending.id);
  }
  // The receiver has to read everything again, which covers all that is in the feed so far.
  if (missed)
    return [await insertDelivery(tx, id, 'records.missed', [], (await hearer.feed.head()).position), []];
  if (changes.length > 0) {
    const positions = changes.map((change) => change.position);
    return [await insertDelivery(tx, id, 'records.changed', positions, end.position), changes];
  }
  await advanceWebhook(tx, id, end.position);
  return null;
}

/** The message to send now, as the webhook's account may hear it now. */
export async function nextMessage(tx: Transaction, lease: Lease): Promise<Message | null> {
  const webhook = await hold(tx, lease);
  if (!webhook || webhook.paused) return null;
  const { id, url, environment, runnerId, sealedSecrets } = webhook;
  const hearer = await asHearer(tx, runnerId, environment);
  if (!hearer)
    await pause(tx, webhook, 'Its account was deactivated, or no longer holds PARTICIPANT_VIEW here.');
  const due = hearer && (await dueDelivery(tx, webhook, hearer));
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
    secrets: sealedSecrets.map((sealed) => tx.runtime.keys.unseal(sealed, id)),
  };
}

/** Logs an attempt. A message is never given up: when the retries are used up, the webhook is paused at it. */
export async function settle(
  tx: Transaction,
  lease: Lease,
  { responseStatus, failure }: Outcome,
): Promise<void> {
  const webhook = await hold(tx, lease);
  if (!webhook) return;
  const { id, failures, paused } = webhook;
  const endPosition = await recordAttempt(tx, id, { responseStatus, failure });
  if (failure === null) {
    await advanceWebhook(tx, id, endPosition);
    return;
  }
  // 410 is how a receiver asks for no more.
  const delay = responseStatus === 410 ? undefined : RETRY_DELAYS[failures];
  if (delay !== undefined) await scheduleRetry(tx, id, delay);
  else if (!paused) await pause(tx, webhook, `Attempt ${failures + 1} was the last. ${failure}`);
}
