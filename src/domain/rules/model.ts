// A rule is stored as this JSON, so a new property must be optional.

/** In the order of OpenClinica's schema, which is also the order in which a rule takes them. */
export const ACTION_ELEMENTS = {
  QUERY: 'DiscrepancyNoteAction',
  EMAIL: 'EmailAction',
  SHOW: 'ShowAction',
  HIDE: 'HideAction',
  INSERT: 'InsertAction',
  EVENT: 'EventAction',
  NOTIFICATION: 'NotificationAction',
} as const;
export type ActionKind = keyof typeof ACTION_ELEMENTS;
export const ACTION_KINDS = Object.keys(ACTION_ELEMENTS) as ActionKind[];

/** The attributes of `Run`. Trialgate has no double data entry, and keeps that one only to write it back. */
export const PHASES = [
  'AdministrativeDataEntry',
  'InitialDataEntry',
  'DoubleDataEntry',
  'ImportDataEntry',
  'Batch',
] as const;
export type Phase = (typeof PHASES)[number];

/** The attributes of `RunOnStatus`. */
export const MOVABLE_STATUSES = [
  'not_scheduled',
  'scheduled',
  'data_entry_started',
  'completed',
  'skipped',
  'stopped',
] as const;
export type MovableStatus = (typeof MOVABLE_STATUSES)[number];

export interface Destination {
  /** An item, a group or an event. */
  oid: string;
  value?: string;
  expression?: string;
}

export interface RuleAction {
  kind: ActionKind;
  /** What the expression must give for the action to be taken. */
  when: boolean;
  phases: Phase[];
  destinations: Destination[];
  message?: string;
  subject?: string;
  recipients?: string[];
  /** The statuses in which an event may be given its date. */
  statuses?: MovableStatus[];
}

export interface RuleDefinition {
  name: string;
  description: string;
  expression: string;
}

/** One `RuleRef` of one `RuleAssignment`, with its `RuleDef`. */
export interface RuleSource extends RuleDefinition {
  oid: string;
  target: string;
  /** The hour of its daily run, in UTC. */
  hour?: number;
  actions: RuleAction[];
}

/** What is wrong with a rule, or keeps it from acting. It never quotes a clinical value. */
export class RuleFault extends Error {
  constructor(
    message: string,
    /** The part of the rule that is at fault, as it was written. */
    readonly part?: string,
  ) {
    super(message);
  }
}
