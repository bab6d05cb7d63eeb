// The entry point of `trialgate/permissions`. Its exports are a stable public API, so they take plain data and hide the
// internal types.
import { ACTIONS, type Action } from './actions.js';
import {
  checkFields,
  checkBoolean,
  checkOneOf,
  readResource,
  readUser,
  type Resource,
  type User,
} from './arguments.js';
import { decide as decideInternally, type Decision } from './decide.js';
import type { Matrix as Rows } from './matrix.js';
import { loadMatrix as loadRows } from './matrix-file.js';

export { BASE_ROLES, type BaseRole, type Coding, type Level, type Module } from '../entities/enums.js';
export { ACTIONS, type Action } from './actions.js';
export type { Decision, Reason } from './decide.js';
export { explain } from './explain.js';
export { ANY_SITE, ANYWHERE, type CustomRole, type Grant, type Resource, type User } from './arguments.js';
export type { Condition } from './resource.js';

export interface MatrixOptions {
  /** False enforces the table exactly as printed. */
  readonly errata?: boolean | undefined;
  /** The path of a file with an organisation's own cells. */
  readonly file?: string | undefined;
}

/** A loaded matrix, to pass to `decide`. */
export interface Matrix {
  /** Whether its cells came from a custom file. */
  readonly custom: boolean;
}

const rowsByMatrix = new WeakMap<Matrix, Rows>();

/** Reads the matrix from disk. Do it once, and keep the result. */
export function loadMatrix(options: MatrixOptions = {}): Matrix {
  const { errata = true, file } = checkFields('options', options, ['errata', 'file']);
  const rows = loadRows({ errata: checkBoolean('options.errata', errata), file });
  const matrix = Object.freeze({ custom: rows.custom });
  rowsByMatrix.set(matrix, rows);
  return matrix;
}

/** Decides, as the server does, whether the user may take the action on a record in its current state. */
export function decide(
  matrix: Matrix,
  user: User,
  action: Action,
  resource: Resource,
  options: { readonly writing?: boolean | undefined } = {},
): Decision {
  const rows = rowsByMatrix.get(matrix);
  if (!rows) throw new TypeError('matrix must come from loadMatrix().');
  const { writing = false } = checkFields('options', options, ['writing']);
  const { allowed, reason } = decideInternally(
    rows,
    readUser(user),
    checkOneOf('action', action, ACTIONS),
    readResource(resource),
    { writing: checkBoolean('options.writing', writing) },
  );
  return { allowed, reason };
}
