import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type { DeliveryRecord, WebhookRecord } from '../../loaders/exchange/webhooks.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { DeletionPayload } from '../../schema/exchange/extracts.js';
import {
  Webhook,
  WebhookCreateInput,
  WebhookDeleteInput,
  WebhookDeliveryConnection,
  WebhookPayload,
  WebhookSecretPayload,
  WebhookSecretRotateInput,
  WebhookUpdateInput,
} from '../../schema/exchange/webhooks.js';
import { Environment } from '../../schema/studies/studies.js';
import {
  createWebhook,
  deleteWebhook,
  rotateWebhookSecret,
  updateWebhook,
} from '../../services/webhooks/manage.js';
import { reloadedPayloadWithSecret } from '../accounts/secret-payload.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, toPayload, type RecordPayload, type PayloadOf } from '../core/payload.js';

const guard = 'WEBHOOK_MANAGE';

@Resolver(() => Webhook)
export class WebhookResolver {
  @FieldResolver(() => ID, { guard, description: "The webhook's ID." })
  id(@Root() webhook: WebhookRecord): string {
    return nodeId(webhook);
  }

  @FieldResolver(() => WebhookDeliveryConnection, {
    guard,
    description: "The webhook's deliveries, newest first.",
  })
  deliveries(
    @Root() webhook: WebhookRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<DeliveryRecord>> {
    return loaders.webhooks.deliveries(webhook, request);
  }

  @Mutation(() => WebhookSecretPayload, {
    guard: { action: guard, on: { environmentId: 'Environment' } },
    description: 'Adds a webhook, which is sent the changes made from now on.',
  })
  webhookCreate(
    @Arg('input', () => WebhookCreateInput) input: WebhookCreateInput,
    @Ctx() context: Context,
  ): Promise<WebhookSecretPayload> {
    return reloadedPayloadWithSecret(context, 'webhook', 'secret', createWebhook(context, input));
  }

  @Mutation(() => WebhookPayload, {
    guard,
    description:
      'Changes, pauses or resumes a webhook. A message that waits for a retry is then tried at once.',
  })
  webhookUpdate(
    @Arg('input', () => WebhookUpdateInput) input: WebhookUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'webhook'> {
    return reloadedPayload(context, 'webhook', updateWebhook(context, input));
  }

  @Mutation(() => WebhookSecretPayload, { guard, description: "Replaces a webhook's secret." })
  webhookSecretRotate(
    @Arg('input', () => WebhookSecretRotateInput) input: WebhookSecretRotateInput,
    @Ctx() context: Context,
  ): Promise<WebhookSecretPayload> {
    return reloadedPayloadWithSecret(context, 'webhook', 'secret', rotateWebhookSecret(context, input));
  }

  @Mutation(() => DeletionPayload, { guard, description: 'Deletes a webhook, and the log of its messages.' })
  webhookDelete(
    @Arg('input', () => WebhookDeleteInput) input: WebhookDeleteInput,
    @Ctx() context: Context,
  ): PayloadOf<'deletedId', string> {
    return toPayload('deletedId', deleteWebhook(context, input));
  }
}

@Resolver(() => Environment)
export class WebhookListResolver {
  @FieldResolver(() => [Webhook], {
    guard,
    nullable: true,
    description: "The environment's webhooks, oldest first.",
  })
  webhooks(@Root() environment: EnvironmentRecord, @Ctx() { loaders }: Context): Promise<WebhookRecord[]> {
    return loaders.webhooks.of(environment);
  }
}
