import { ID, Int } from 'type-graphql';
import { DELIVERY_STATUSES, type ChangeKind, type DeliveryStatus } from '../../entities/changes.js';
import { DEFAULT_OVERLAP_HOURS, MAX_OVERLAP_HOURS } from '../../services/webhooks/manage.js';
import { connectionOf, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ChangeKindEnum } from './feed.js';

const guard = 'WEBHOOK_MANAGE';

const ABOUT = {
  url: "Where its messages go. It must be on the operator's allow-list.",
  runAs: 'The username of the account whose rights, at each attempt, decide which changes it hears.',
  kinds: 'The types of record that it hears of.',
  paused: 'While it is paused, its changes wait.',
};

@ObjectType('Posts signed messages that name the records that changed in an environment.', {
  implements: Node,
})
export class Webhook {
  @Field(() => String, { guard, description: ABOUT.url })
  url!: string;

  @Field(() => String, { guard, description: ABOUT.runAs })
  runAs!: string;

  @Field(() => [ChangeKindEnum], { guard, description: ABOUT.kinds })
  kinds!: ChangeKind[];

  @Field(() => Boolean, { guard, description: ABOUT.paused })
  paused!: boolean;

  @Field(() => String, { guard, nullable: true, description: 'Why it is paused, for people to read.' })
  pausedBecause!: string | null;

  @Field(() => DateTime, { guard, nullable: true, description: 'When a message that failed is tried again.' })
  nextAttemptAt!: Date | null;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'Until when messages are signed with the secret before this one, too.',
  })
  previousSecretExpiresAt!: Date | null;

  @Field(() => DateTime, { guard, description: 'It hears of the changes after this.' })
  createdAt!: Date;
}

const Status = defineEnum(
  'WebhookDeliveryStatus',
  'What became of a message.',
  DELIVERY_STATUSES,
  (status) =>
    ({
      PENDING: 'It is being sent, or waits for a retry.',
      DELIVERED: 'The receiver answered with a status from 200 to 299.',
      DROPPED: 'Before it was taken, its changes expired, or the webhook could no longer hear any of them.',
    })[status],
);

@ObjectType('How one message fared. It does not show what the message said.')
class WebhookDelivery {
  @Field(() => String, { guard, description: 'Its webhook-id header, which is the same in every attempt.' })
  messageId!: string;

  @Field(() => String, { guard, description: 'records.changed or records.missed.' })
  type!: string;

  @Field(() => Status, { guard, description: 'What became of it.' })
  status!: DeliveryStatus;

  @Field(() => Int, { guard, description: 'How often it was tried.' })
  attempts!: number;

  @Field(() => DateTime, { guard, description: 'When it was put together.' })
  createdAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'When its latest attempt ended.' })
  attemptedAt!: Date | null;

  @Field(() => Int, { guard, nullable: true, description: 'The HTTP status of the latest attempt.' })
  responseStatus!: number | null;

  @Field(() => String, { guard, nullable: true, description: 'Why that failed, for people to read.' })
  failure!: string | null;
}

export const WebhookDeliveryConnection = connectionOf(WebhookDelivery, guard);

@ObjectType('The result of a change to a webhook.')
export class WebhookPayload extends Payload {
  @Field(() => Webhook, { guard: 'SIGNED_IN', nullable: true, description: 'The webhook, after the change.' })
  webhook!: object | null;
}

@ObjectType('The result of giving a webhook a secret.')
export class WebhookSecretPayload extends WebhookPayload {
  @Field(() => String, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The secret that verifies its messages. It is shown this once.',
  })
  secret!: string | null;
}

@InputType('A new webhook.')
export class WebhookCreateInput {
  @Required(() => ID, 'The environment whose changes it hears.')
  environmentId!: string;

  @Required(() => String, ABOUT.url)
  url!: string;

  @Required(() => String, ABOUT.runAs)
  runAs!: string;

  @Optional(() => [ChangeKindEnum], `${ABOUT.kinds} All, if left out.`)
  kinds?: ChangeKind[] | null;
}

@InputType('A webhook to delete.')
export class WebhookDeleteInput {
  @Required(() => ID, 'The webhook.')
  webhookId!: string;
}

@InputType('What is left out stays as it is.')
export class WebhookUpdateInput extends WebhookDeleteInput {
  @Optional(() => String, ABOUT.url)
  url?: string | null;

  @Optional(() => String, ABOUT.runAs)
  runAs?: string | null;

  @Optional(() => [ChangeKindEnum], ABOUT.kinds)
  kinds?: ChangeKind[] | null;

  @Optional(() => Boolean, ABOUT.paused)
  paused?: boolean | null;
}

@InputType('A webhook that needs a new secret.')
export class WebhookSecretRotateInput extends WebhookDeleteInput {
  @Optional(
    () => Int,
    `For how long the present secret signs too: ${DEFAULT_OVERLAP_HOURS} hours if left out, and from 0 to ${MAX_OVERLAP_HOURS}.`,
  )
  overlapHours?: number | null;
}
