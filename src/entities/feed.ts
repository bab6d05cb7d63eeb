import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import type { ChangeKind, DeliveryStatus, MessageType } from './changes.js';

/** A row of `pending_changes`: a write's changes, held here until they are committed and given feed positions. */
export interface PendingChangeRow {
  at: Date;
  id: string;
  /** Rows for `changes`, without their position and time. */
  entries: object[];
}

/** A row of `changes`. */
export interface ChangeRow {
  position: string;
  at: Date;
  kind: ChangeKind;
  recordId: string;
  environmentId: string;
  participantId: string;
  eventId: string | null;
  formId: string | null;
  /**
   * `written` lists the parts that changed, and `discussed` those that a query or note is about. Together they
   * determine who may receive the change.
   */
  written: string[];
  discussed: string[];
}

/** A row of `change_feed`, which has only one: the latest and the last expired position. Sequencers lock it to number changes. */
export interface ChangeFeedRow {
  singleton: boolean;
  position: string;
  at: Date;
  expiredPosition: string;
}

@Entity('webhooks')
export class WebhookEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  /** The account whose permissions determine which changes the webhook receives. */
  @Column('uuid') runnerId!: string;
  @Column('text') url!: string;
  @Column('text', { array: true }) kinds!: ChangeKind[];
  /** The signing secret, encrypted. */
  @Column('text') sealedSecret!: string;
  /** The signing secret before the latest rotation, encrypted. */
  @Column('text', { nullable: true }) sealedPreviousSecret!: string | null;
  @Column('timestamptz', { nullable: true }) previousSecretUntil!: Date | null;
  @Column('text', { nullable: true }) pausedBecause!: string | null;
  /** The feed position up to which the receiver has acknowledged every change. */
  @Column('int8') position!: string;
  /** The number of consecutive failures since the webhook last succeeded or was edited. */
  @Column('int') failures!: number;
  @Column('timestamptz') dueAt!: Date;
  /** The lease of the node that is currently sending this webhook's messages. */
  @Column('uuid', { nullable: true }) lease!: string | null;
  @Column('timestamptz', { nullable: true }) leaseUntil!: Date | null;
  @Column('timestamptz') createdAt!: Date;
}

@Entity('webhook_deliveries')
@Index(['webhookId'], { unique: true, where: "status = 'PENDING'" })
export class WebhookDeliveryEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') webhookId!: string;
  @Column('text') type!: MessageType;
  /** The feed positions of the changes that the first attempt included. */
  @Column('int8', { array: true }) positions!: string[];
  /** The webhook's `position` once this delivery succeeds. */
  @Column('int8') endPosition!: string;
  @Column('text') status!: DeliveryStatus;
  @Column('int') attempts!: number;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz', { nullable: true }) attemptedAt!: Date | null;
  @Column('int', { nullable: true }) responseStatus!: number | null;
  @Column('text', { nullable: true }) failure!: string | null;
}
