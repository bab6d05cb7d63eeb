// A `RuleSource` is stored as JSON, so any new property must be optional.

/** The XML element of each kind of action. The order is that of OpenClinica's schema, and actions run in it. */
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

/** The attributes of `Run`. Trialgate has no double data entry, and keeps `DoubleDataEntry` only for downloads. */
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
  /** The path of an item, a group or an event. */
  oid: string;
  value?: string;
  expression?: string;
}

export interface RuleAction {
  kind: ActionKind;
  /** The action is taken when the rule's expression evaluates to this. */
  when: boolean;
  phases: Phase[];
  destinations: Destination[];
  message?: string;
  subject?: string;
  recipients?: string[];
  /** For an `EVENT` action: the statuses in which the rule may set the event's date. */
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

/** A rule is invalid or cannot be evaluated. The message never includes a clinical value. */
export class RuleError extends Error {
  constructor(
    message: string,
    /** The path or expression that caused the error, as written. It is used to find the line in the file. */
    readonly part?: string,
  ) {
    super(message);
  }
}
