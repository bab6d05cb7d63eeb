import { ID, Int } from 'type-graphql';
import { DELIVERY_STATUSES, type ChangeKind, type DeliveryStatus } from '../../entities/changes.js';
import { DEFAULT_OVERLAP_HOURS, MAX_OVERLAP_HOURS } from '../../services/webhooks/manage.js';
import { defineConnection, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ChangeKindEnum } from './feed.js';

const guard = 'WEBHOOK_MANAGE';

const DESCRIPTIONS = {
  url: "The URL that messages are posted to. It must be on the operator's allow-list.",
  runAs: 'The username of the account whose permissions, at each attempt, determine which changes are sent.',
  kinds: 'The types of record whose changes are sent.',
  paused: 'Whether the webhook is paused. Changes are held until it is resumed.',
};

@ObjectType('Posts signed messages that name the records that changed in an environment.', {
  implements: Node,
})
export class Webhook {
  @Field(() => String, { guard, description: DESCRIPTIONS.url })
  url!: string;

  @Field(() => String, { guard, description: DESCRIPTIONS.runAs })
  runAs!: string;

  @Field(() => [ChangeKindEnum], { guard, description: DESCRIPTIONS.kinds })
  kinds!: ChangeKind[];

  @Field(() => Boolean, { guard, description: DESCRIPTIONS.paused })
  paused!: boolean;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'A human-readable explanation of why the webhook is paused.',
  })
  pausedBecause!: string | null;

  @Field(() => DateTime, { guard, nullable: true, description: 'When a failed message will be retried.' })
  nextAttemptAt!: Date | null;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'When messages stop being signed with the previous secret as well.',
  })
  previousSecretExpiresAt!: Date | null;

  @Field(() => DateTime, { guard, description: 'When the webhook was created. Only later changes are sent.' })
  createdAt!: Date;
}

const DeliveryStatusEnum = defineEnum(
  'WebhookDeliveryStatus',
  'The delivery status of a webhook message.',
  DELIVERY_STATUSES,
  (status) =>
    ({
      PENDING: 'The message is being sent, or is waiting for a retry.',
      DELIVERED: 'The receiver answered with a status from 200 to 299.',
      DROPPED:
        'The message was not delivered, because its changes expired or the webhook may no longer report any of them.',
    })[status],
);

@ObjectType("The delivery record of one webhook message. It does not include the message's content.")
class WebhookDelivery {
  @Field(() => String, {
    guard,
    description: "The message's webhook-id header, which is the same in every attempt.",
  })
  messageId!: string;

  @Field(() => String, { guard, description: "The message's type: records.changed or records.missed." })
  type!: string;

  @Field(() => DeliveryStatusEnum, { guard, description: "The message's delivery status." })
  status!: DeliveryStatus;

  @Field(() => Int, { guard, description: 'The number of delivery attempts.' })
  attempts!: number;

  @Field(() => DateTime, { guard, description: 'When the message was created.' })
  createdAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'When the latest attempt ended.' })
  attemptedAt!: Date | null;

  @Field(() => Int, { guard, nullable: true, description: 'The HTTP status of the latest attempt.' })
  responseStatus!: number | null;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'A human-readable explanation of why the latest attempt failed.',
  })
  failure!: string | null;
}

export const WebhookDeliveryConnection = defineConnection(WebhookDelivery, guard);

@ObjectType('The result of a change to a webhook.')
export class WebhookPayload extends Payload {
  @Field(() => Webhook, { guard: 'SIGNED_IN', nullable: true, description: 'The webhook, after the change.' })
  webhook!: object | null;
}

@ObjectType('The result of creating a webhook or rotating its secret.')
export class WebhookSecretPayload extends WebhookPayload {
  @Field(() => String, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: "The secret that verifies the webhook's messages. It is shown only once.",
  })
  secret!: string | null;
}

@InputType('A new webhook.')
export class WebhookCreateInput {
  @Required(() => ID, 'The environment whose changes are sent.')
  environmentId!: string;

  @Required(() => String, DESCRIPTIONS.url)
  url!: string;

  @Required(() => String, DESCRIPTIONS.runAs)
  runAs!: string;

  @Optional(() => [ChangeKindEnum], `${DESCRIPTIONS.kinds} The default is all types.`)
  kinds?: ChangeKind[] | null;
}

@InputType('A webhook to delete.')
export class WebhookDeleteInput {
  @Required(() => ID, "The webhook's ID.")
  webhookId!: string;
}

@InputType('Changes to a webhook. Omitted fields are unchanged.')
export class WebhookUpdateInput extends WebhookDeleteInput {
  @Optional(() => String, DESCRIPTIONS.url)
  url?: string | null;

  @Optional(() => String, DESCRIPTIONS.runAs)
  runAs?: string | null;

  @Optional(() => [ChangeKindEnum], DESCRIPTIONS.kinds)
  kinds?: ChangeKind[] | null;

  @Optional(() => Boolean, DESCRIPTIONS.paused)
  paused?: boolean | null;
}

@InputType('A webhook that needs a new secret.')
export class WebhookSecretRotateInput extends WebhookDeleteInput {
  @Optional(
    () => Int,
    `The number of hours for which messages are also signed with the current secret: from 0 to ${MAX_OVERLAP_HOURS}, and ${DEFAULT_OVERLAP_HOURS} by default.`,
  )
  overlapHours?: number | null;
}
