// The change feed is the outbox: a webhook is a place in it, which moves on only when the receiver has taken a message.
import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { oneRow, type Queryable } from '../../database/statements.js';
import { RETENTION_DAYS, type ChangeKind, type MessageType } from '../../entities/changes.js';
import type { EnvironmentRecord } from '../../loaders/environments.js';
import type { ChangeRecord } from '../../loaders/feed.js';
import { nodeId } from '../../loaders/ids.js';
import type { Loaders } from '../../loaders/loaders.js';
import { messageId } from '../../loaders/webhooks.js';
import { SYSTEM } from '../audit/entry.js';
import type { Transaction } from '../transaction.js';
import { aboutWebhook, asHearer } from './manage.js';
import type { Message, Outcome } from './send.js';

const CHANGES_PER_MESSAGE = 100;
/** Longer than any attempt takes. After it, another node takes over from one that died. */
const NEW_LEASE = sql`clock_timestamp() + interval '1 minute'`;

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

/** One node's right to send for a webhook. */
export interface Lease {
  id: string;
  lease: string;
}

interface Held {
  id: string;
  runnerId: string;
  url: string;
  kinds: ChangeKind[];
  sealedSecrets: string[];
  position: number;
  failures: number;
  paused: boolean;
  environment: EnvironmentRecord;
}

interface Delivery {
  id: string;
  type: MessageType;
  positions: number[];
  createdAt: Date;
}

const DELIVERY = sql`id, type, positions::float8[], created_at`;

/** Takes the webhooks that are behind the feed, and not waiting for a retry. Any node may run this, at any time. */
export const leaseDueWebhooks = (db: Queryable, count: number): Promise<Lease[]> =>
  db.rows(sql`
    UPDATE webhooks SET lease = gen_random_uuid(), lease_until = ${NEW_LEASE}
    WHERE id = ANY(ARRAY(
      SELECT id FROM webhooks
      WHERE paused_because IS NULL AND due_at <= now() AND coalesce(lease_until < now(), TRUE)
        AND position < (SELECT position FROM change_feed)
      ORDER BY due_at LIMIT ${count} FOR UPDATE SKIP LOCKED))
    RETURNING id, lease`);

export async function release(db: Queryable, { id, lease }: Lease): Promise<void> {
  await db.rows(sql`
    UPDATE webhooks SET lease = NULL, lease_until = NULL, due_at = greatest(due_at, now())
    WHERE id = ${id} AND lease = ${lease}`);
}

export async function deleteOldDeliveries(db: Queryable): Promise<void> {
  await db.rows(sql`
    DELETE FROM webhook_deliveries
    WHERE created_at < now() - make_interval(days => ${RETENTION_DAYS}) AND status <> 'PENDING'`);
}

/** Locks the webhook and renews the lease. Null if either is gone. */
async function hold(tx: Transaction, { id, lease }: Lease): Promise<Held | null> {
  const [row] = await tx.rows<Omit<Held, 'environment'> & { environmentId: string }>(sql`
    UPDATE webhooks SET lease_until = ${NEW_LEASE} WHERE id = ${id} AND lease = ${lease}
    RETURNING id, environment_id, runner_id, url, kinds, position::float8, failures, paused_because IS NOT NULL AS paused,
      array_remove(ARRAY[sealed_secret, CASE WHEN previous_secret_until > now() THEN sealed_previous_secret END], NULL)
        AS sealed_secrets`);
  const environment = row && (await tx.loaders.environments.byId(row.environmentId));
  return environment ? { ...row, environment } : null;
}

async function pause(tx: Transaction, { id, environment }: Held, reason: string): Promise<void> {
  await tx.rows(sql`UPDATE webhooks SET paused_because = ${reason} WHERE id = ${id}`);
  const change = { field: 'paused', oldValue: 'false', newValue: 'true', reason };
  tx.audit({ ...aboutWebhook(id, environment), type: 'WEBHOOK_CHANGED', actor: SYSTEM, ...change });
}

const open = (
  tx: Transaction,
  { id }: Held,
  type: MessageType,
  positions: number[],
  end: number,
): Promise<Delivery> =>
  oneRow(
    tx,
    sql`INSERT INTO webhook_deliveries (id, webhook_id, type, positions, end_position, status, attempts, created_at)
      VALUES (${randomUUID()}, ${id}, ${type}, ${positions}, ${end}, 'PENDING', 0, clock_timestamp()) RETURNING ${DELIVERY}`,
  );

/** A retry has the first attempt's id, so it may hold less than that did, and never more. */
async function dueDelivery(
  tx: Transaction,
  webhook: Held,
  hearer: Loaders,
): Promise<[Delivery, ChangeRecord[]] | null> {
  const { id, environment, position, kinds } = webhook;
  const [pending] = await tx.rows<Delivery>(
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
    await tx.rows(sql`UPDATE webhook_deliveries SET status = 'DROPPED' WHERE id = ${pending.id}`);
  }
  // The receiver has to read everything again, which covers all that is in the feed so far.
  if (missed) return [await open(tx, webhook, 'records.missed', [], (await hearer.feed.head()).position), []];
  if (changes.length > 0) {
    const positions = changes.map((change) => change.position);
    return [await open(tx, webhook, 'records.changed', positions, end.position), changes];
  }
  await tx.rows(sql`UPDATE webhooks SET position = ${end.position}, failures = 0 WHERE id = ${id}`);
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
  const { endPosition } = await oneRow<{ endPosition: string }>(
    tx,
    sql`UPDATE webhook_deliveries SET status = ${failure === null ? 'DELIVERED' : 'PENDING'}, attempts = attempts + 1,
        attempted_at = clock_timestamp(), response_status = ${responseStatus}, failure = ${failure}
      WHERE webhook_id = ${id} AND status = 'PENDING' RETURNING end_position`,
  );
  if (failure === null) {
    await tx.rows(sql`UPDATE webhooks SET position = ${endPosition}, failures = 0 WHERE id = ${id}`);
    return;
  }
  // 410 is how a receiver asks for no more.
  const delay = responseStatus === 410 ? undefined : RETRY_DELAYS[failures];
  if (delay !== undefined) {
    // A little later at random, so that what failed together is not retried together.
    await tx.rows(sql`
      UPDATE webhooks SET failures = failures + 1, due_at = now() + make_interval(secs => ${delay} * (1 + random() / 10))
      WHERE id = ${id}`);
  } else if (!paused) await pause(tx, webhook, `Attempt ${failures + 1} was the last. ${failure}`);
}
