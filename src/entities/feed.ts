import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import type { ChangeKind, DeliveryStatus, MessageType } from './changes.js';

/** A row of `pending_changes`. What a write changed, until it is committed and numbered. */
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
  /** The parts that changed, and those that a query or a note is about. They decide who hears of it. */
  written: string[];
  discussed: string[];
}

/** A row of `change_feed`. The feed's two ends. Those who number changes queue on this row. */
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
  /** The account whose rights decide what it hears. */
  @Column('uuid') runnerId!: string;
  @Column('text') url!: string;
  @Column('text', { array: true }) kinds!: ChangeKind[];
  @Column('text') sealedSecret!: string;
  @Column('text', { nullable: true }) sealedPreviousSecret!: string | null;
  @Column('timestamptz', { nullable: true }) previousSecretUntil!: Date | null;
  @Column('text', { nullable: true }) pausedBecause!: string | null;
  /** How far in the feed its receiver has taken everything. */
  @Column('int8') position!: string;
  /** In a row, since it last succeeded or was changed. */
  @Column('int') failures!: number;
  @Column('timestamptz') dueAt!: Date;
  /** Held by the node that is sending for it. */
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
  /** The changes of its first attempt. */
  @Column('int8', { array: true }) positions!: string[];
  /** Where the webhook stands once this is taken. */
  @Column('int8') endPosition!: string;
  @Column('text') status!: DeliveryStatus;
  @Column('int') attempts!: number;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz', { nullable: true }) attemptedAt!: Date | null;
  @Column('int', { nullable: true }) responseStatus!: number | null;
  @Column('text', { nullable: true }) failure!: string | null;
}
