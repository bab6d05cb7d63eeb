// All writes to `webhooks` and `webhook_deliveries`. Callers check permissions and add the audit entries.
import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import type { Connection } from '../../database/database.js';
import { queryOne, type Queryable } from '../../database/statements.js';
import { RETENTION_DAYS, type ChangeKind, type MessageType } from '../../entities/changes.js';
import { WebhookDeliveryEntity, WebhookEntity } from '../../entities/feed.js';
import type { SendResult } from './send.js';

/** A lease lasts longer than any attempt. When it expires, another node can take over from one that died. */
const NEW_LEASE = sql`clock_timestamp() + interval '1 minute'`;

/** One node's right to send for a webhook. */
export interface Lease {
  id: string;
  lease: string;
}

export interface LeasedWebhook {
  id: string;
  environmentId: string;
  runnerId: string;
  url: string;
  kinds: ChangeKind[];
  sealedSecrets: string[];
  position: number;
  failures: number;
  paused: boolean;
}

export interface Delivery {
  id: string;
  type: MessageType;
  positions: number[];
  createdAt: Date;
}

export const DELIVERY_COLUMNS = sql`id, type, positions::float8[], created_at`;

/**
 * Leases the webhooks that are behind the feed and not waiting for a retry. It is safe to run on any node at any time.
 */
export const leaseDueWebhooks = (db: Queryable, count: number): Promise<Lease[]> =>
  db.query(sql`
    UPDATE webhooks SET lease = gen_random_uuid(), lease_until = ${NEW_LEASE}
    WHERE id = ANY(ARRAY(
      SELECT id FROM webhooks
      WHERE paused_because IS NULL AND due_at <= now() AND coalesce(lease_until < now(), TRUE)
        AND position < (SELECT position FROM change_feed)
      ORDER BY due_at LIMIT ${count} FOR UPDATE SKIP LOCKED))
    RETURNING id, lease`);

export async function releaseLease(db: Queryable, { id, lease }: Lease): Promise<void> {
  await db.query(sql`
    UPDATE webhooks SET lease = NULL, lease_until = NULL, due_at = greatest(due_at, now())
    WHERE id = ${id} AND lease = ${lease}`);
}

export async function deleteOldDeliveries(db: Queryable): Promise<void> {
  await db.query(sql`
    DELETE FROM webhook_deliveries
    WHERE created_at < now() - make_interval(days => ${RETENTION_DAYS}) AND status <> 'PENDING'`);
}

/** Locks the webhook, extends the lease and returns the webhook. Returns undefined if either is gone. */
export async function renewLease(db: Queryable, { id, lease }: Lease): Promise<LeasedWebhook | undefined> {
  const [webhook] = await db.query<LeasedWebhook>(sql`
    UPDATE webhooks SET lease_until = ${NEW_LEASE} WHERE id = ${id} AND lease = ${lease}
    RETURNING id, environment_id, runner_id, url, kinds, position::float8, failures, paused_because IS NOT NULL AS paused,
      array_remove(ARRAY[sealed_secret, CASE WHEN previous_secret_until > now() THEN sealed_previous_secret END], NULL)
        AS sealed_secrets`);
  return webhook;
}

export async function insertWebhook(
  db: Queryable,
  {
    id,
    environmentId,
    runnerId,
    url,
    kinds,
    sealedSecret,
  }: Pick<WebhookEntity, 'id' | 'environmentId' | 'runnerId' | 'url' | 'kinds' | 'sealedSecret'>,
  position: number,
): Promise<void> {
  await db.query(sql`
    INSERT INTO webhooks (id, environment_id, runner_id, url, kinds, sealed_secret, position, failures, due_at, created_at)
    VALUES (${id}, ${environmentId}, ${runnerId}, ${url}, ${kinds}, ${sealedSecret}, ${position}, 0, now(), clock_timestamp())`);
}

/** Also resets the failure count and makes the webhook due now. */
export async function updateWebhookSettings(
  db: Queryable,
  id: string,
  {
    url,
    runnerId,
    kinds,
    pausedBecause,
  }: Pick<WebhookEntity, 'url' | 'runnerId' | 'kinds' | 'pausedBecause'>,
): Promise<void> {
  await db.query(sql`
    UPDATE webhooks SET url = ${url}, runner_id = ${runnerId}, kinds = ${kinds},
      paused_because = ${pausedBecause}, failures = 0, due_at = now()
    WHERE id = ${id}`);
}

/** Messages are also signed with the previous secret for `overlapHours`. */
export async function replaceSecret(
  db: Queryable,
  id: string,
  sealedSecret: string,
  overlapHours: number,
): Promise<void> {
  await db.query(sql`
    UPDATE webhooks SET sealed_secret = ${sealedSecret},
      sealed_previous_secret = CASE WHEN ${overlapHours > 0} THEN sealed_secret END,
      previous_secret_until = CASE WHEN ${overlapHours > 0} THEN now() + make_interval(hours => ${overlapHours}) END
    WHERE id = ${id}`);
}

export async function pauseWebhook(db: Connection, id: string, reason: string): Promise<void> {
  await db.manager.update(WebhookEntity, id, { pausedBecause: reason });
}

/** Moves the webhook's cursor in the change feed, and resets its failure count. */
export async function advanceWebhook(db: Connection, id: string, position: number | string): Promise<void> {
  await db.manager.update(WebhookEntity, id, { position: String(position), failures: 0 });
}

export async function scheduleRetry(db: Queryable, id: string, delaySeconds: number): Promise<void> {
  // Random jitter keeps webhooks that failed together from being retried together.
  await db.query(sql`
    UPDATE webhooks SET failures = failures + 1, due_at = now() + make_interval(secs => ${delaySeconds} * (1 + random() / 10))
    WHERE id = ${id}`);
}

export async function deleteWebhookRow(db: Connection, id: string): Promise<void> {
  await db.manager.delete(WebhookEntity, { id });
}

/** Drops pending deliveries and puts every cursor before the feed's start, so each receiver gets `records.missed`. */
export async function restartAllWebhooks(db: Connection): Promise<void> {
  await db.manager.update(WebhookDeliveryEntity, { status: 'PENDING' }, { status: 'DROPPED' });
  await db.query(
    sql`UPDATE webhooks SET position = -1, failures = 0, due_at = now(), lease = NULL, lease_until = NULL`,
  );
}

export const insertDelivery = (
  db: Queryable,
  webhookId: string,
  type: MessageType,
  positions: number[],
  endPosition: number,
): Promise<Delivery> =>
  queryOne(
    db,
    sql`INSERT INTO webhook_deliveries (id, webhook_id, type, positions, end_position, status, attempts, created_at)
      VALUES (${randomUUID()}, ${webhookId}, ${type}, ${positions}, ${endPosition}, 'PENDING', 0, clock_timestamp())
      RETURNING ${DELIVERY_COLUMNS}`,
  );

export async function dropDelivery(db: Connection, id: string): Promise<void> {
  await db.manager.update(WebhookDeliveryEntity, id, { status: 'DROPPED' });
}

/** Records an attempt on the webhook's pending delivery, and returns the feed position at which that delivery ends. */
export async function recordAttempt(
  db: Queryable,
  webhookId: string,
  { responseStatus, failure }: SendResult,
): Promise<string> {
  const { endPosition } = await queryOne<{ endPosition: string }>(
    db,
    sql`UPDATE webhook_deliveries SET status = ${failure === null ? 'DELIVERED' : 'PENDING'}, attempts = attempts + 1,
        attempted_at = clock_timestamp(), response_status = ${responseStatus}, failure = ${failure}
      WHERE webhook_id = ${webhookId} AND status = 'PENDING' RETURNING end_position`,
  );
  return endPosition;
}
