import sql, { type Sql } from 'sql-template-tag';
import type { WebhookDeliveryEntity, WebhookEntity } from '../../entities/feed.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { EnvironmentLoaders, EnvironmentRecord } from '../studies/environments.js';

interface WebhookRow extends Pick<
  WebhookEntity,
  'id' | 'environmentId' | 'runnerId' | 'url' | 'kinds' | 'pausedBecause' | 'createdAt'
> {
  runAs: string;
  nextAttemptAt: Date | null;
  previousSecretExpiresAt: Date | null;
}

export interface WebhookRecord extends WebhookRow {
  type: 'Webhook';
  paused: boolean;
  environment: EnvironmentRecord;
  resource: Resource;
}

type DeliveryRow = Omit<WebhookDeliveryEntity, 'webhookId' | 'positions' | 'endPosition'>;

export interface DeliveryRecord extends DeliveryRow {
  messageId: string;
  resource: Resource;
}

export const messageId = (deliveryId: string): string => `msg_${deliveryId}`;

/** Loads webhooks and their delivery logs. It exposes neither secrets nor the content of messages. */
export class WebhookLoaders {
  private readonly webhooks = loaderById((ids) => this.select(sql`w.id = ANY(${ids})`));

  constructor(
    private readonly context: LoaderContext,
    private readonly environments: EnvironmentLoaders,
  ) {}

  byId(id: string): Promise<WebhookRecord | null> {
    return this.webhooks.load(id);
  }

  of({ id }: EnvironmentRecord): Promise<WebhookRecord[]> {
    return this.select(sql`w.environment_id = ${id}`);
  }

  deliveries({ id, resource }: WebhookRecord, request: PageRequest): Promise<Page<DeliveryRecord>> {
    return loadPage<DeliveryRow, DeliveryRecord>(
      this.context.db,
      {
        name: 'webhook deliveries',
        resource,
        columns: sql`id, type, status, attempts, created_at, attempted_at, response_status, failure`,
        from: sql`webhook_deliveries`,
        where: [sql`webhook_id = ${id}`],
        order: [
          [sql`created_at`, 'timestamptz', (row) => row.createdAt],
          [sql`id`, 'uuid', (row) => row.id],
        ],
        descending: true,
        build: (row) => ({ ...row, messageId: messageId(row.id), resource }),
      },
      request,
    );
  }

  private async select(condition: Sql): Promise<WebhookRecord[]> {
    const scope = this.context.access.scope('WEBHOOK_MANAGE', {
      environmentId: sql`w.environment_id`,
      siteId: sql`NULL::uuid`,
    });
    const rows = await this.context.db.query<WebhookRow>(sql`
      SELECT w.id, w.environment_id, w.runner_id, u.username AS run_as, w.url, w.kinds, w.paused_because, w.created_at,
        CASE WHEN w.failures > 0 AND w.paused_because IS NULL THEN w.due_at END AS next_attempt_at,
        CASE WHEN w.previous_secret_until > now() THEN w.previous_secret_until END AS previous_secret_expires_at
      FROM webhooks w JOIN users u ON u.id = w.runner_id WHERE ${condition} AND ${scope} ORDER BY w.created_at, w.id`);
    return mapVisible(rows, async (row) => {
      const environment = await this.environments.byId(row.environmentId);
      if (!environment) return null;
      const paused = row.pausedBecause !== null;
      return { ...row, type: 'Webhook' as const, paused, environment, resource: environment.resource };
    });
  }
}
