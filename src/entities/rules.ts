import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { RuleSource } from '../domain/rules/model.js';

/** A row of `rules`. */
export interface RuleRow {
  id: string;
  environmentId: string;
  /** Rules run in the order in which they were first added. */
  position: number;
  /**
   * Taken from a sequence at every change. A node compares the highest revision to tell if its cached rules are
   * current.
   */
  revision: number;
  source: RuleSource;
  removed: boolean;
  uploadedAt: Date;
  nextRunAt: Date | null;
}

/** A rule's instruction to show or hide an item. */
export interface ItemDisplay {
  itemOid: string;
  /** Null for every row. */
  row: number | null;
  shown: boolean;
  message: string | null;
}

/**
 * Records that a rule's step was applied to a target. The row is deleted when the rule no longer calls for the step.
 */
@Entity('rule_effects')
export class RuleEffectEntity {
  /** The ID of the target's form or event. */
  @PrimaryColumn('uuid') holderId!: string;
  @PrimaryColumn('uuid') ruleId!: string;
  @PrimaryColumn('int') row!: number;
  @PrimaryColumn('text') step!: string;
  @Column('uuid') participantId!: string;
  /** An HMAC of the inputs that triggered the step, so that the same inputs do not trigger it again. */
  @Column('text') fingerprint!: string;
  @Column('uuid', { nullable: true }) dataQueryId!: string | null;
  @Column('jsonb', { nullable: true }) display!: ItemDisplay | null;
}
