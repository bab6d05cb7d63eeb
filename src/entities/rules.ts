import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { RuleSource } from '../domain/rules/model.js';

/** A row of `rules`. */
export interface RuleRow {
  id: string;
  environmentId: string;
  /** Rules run in the order in which they were first added. */
  position: number;
  /** From a sequence, at every change. The highest tells a node whether the rules that it keeps are current. */
  revision: number;
  source: RuleSource;
  removed: boolean;
  uploadedAt: Date;
  nextRunAt: Date | null;
}

export interface Display {
  itemOid: string;
  /** Null for every row. */
  row: number | null;
  shown: boolean;
  message: string | null;
}

/** That a step of a rule was taken at a place. It goes when the rule no longer calls for the step. */
@Entity('rule_effects')
export class RuleEffectEntity {
  /** The target's form, or its event. */
  @PrimaryColumn('uuid') holderId!: string;
  @PrimaryColumn('uuid') ruleId!: string;
  @PrimaryColumn('int') row!: number;
  @PrimaryColumn('text') step!: string;
  @Column('uuid') participantId!: string;
  /** An HMAC of what the step was taken for, so that it is not taken for the same again. */
  @Column('text') fingerprint!: string;
  @Column('uuid', { nullable: true }) dataQueryId!: string | null;
  @Column('jsonb', { nullable: true }) display!: Display | null;
}
