/** An expression cannot be parsed or evaluated. The message never includes an item's value. */
export class ExpressionError extends Error {}

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';
export type Operator = Comparison | 'or' | 'and' | '+' | '-' | '*' | 'div' | 'mod';

/** What a path into `instance('clinicaldata')` selects. Events and forms are named by OID or by name. */
export interface CasebookPath {
  target: 'value' | 'participantLabel' | 'eventOid' | 'eventRepeat' | 'eventStartDate';
  currentEvent?: boolean;
  event?: string;
  eventRepeat?: string;
  form?: string;
  formRepeat?: string;
  row?: string;
  item?: string;
}

export type Expression =
  | { kind: 'literal'; value: string | number }
  // `outer` is set after current(), which refers to the expression's own row instead of the predicate's.
  | { kind: 'self' | 'row'; outer?: boolean }
  | { kind: 'item'; name: string; outer?: boolean }
  /** A name on its own: a column in a choice filter, or an item in a predicate. */
  | { kind: 'bare'; name: string }
  | { kind: 'filter'; of: Expression; predicate: Expression }
  | { kind: 'child'; of: Expression; name: string }
  | { kind: 'casebook'; path: CasebookPath }
  | { kind: 'negate'; of: Expression }
  | { kind: 'binary'; operator: Operator; left: Expression; right: Expression }
  | { kind: 'call'; name: string; args: Expression[] };
