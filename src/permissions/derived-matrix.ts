// Generated documents, such as casebook PDFs, are read through the usual loaders with a modified matrix that defines
// what the document may contain.
import { BASE_ROLES } from '../entities/enums.js';
import type { Action } from './actions.js';
import { COLUMNS, type Matrix, type ActionRow } from './matrix.js';

const withCells = (matrix: Matrix, action: Action, cells: Partial<ActionRow['cells']>): Matrix => {
  const row = matrix.rows[action];
  return { ...matrix, rows: { ...matrix.rows, [action]: { ...row, cells: { ...row.cells, ...cells } } } };
};

/** Returns a matrix in which no role may read contact details or contact items. */
export function withoutContact(matrix: Matrix): Matrix {
  const levels = { ...matrix.levels.CONTACT_ITEM_LEVEL };
  for (const role of BASE_ROLES) levels[role] = 'NO_ACCESS';
  return {
    ...withCells(matrix, 'CONTACT_MANAGE', Object.fromEntries(COLUMNS.map((column) => [column, null]))),
    levels: { ...matrix.levels, CONTACT_ITEM_LEVEL: levels },
  };
}

/**
 * If the admin column has `action`, returns a matrix in which it also has the `reads` that the action needs. Tagged
 * records stay denied, because the admin column never applies to them.
 */
export function withAdminReads(matrix: Matrix, action: Action, reads: readonly Action[]): Matrix {
  const { admin } = matrix.rows[action].cells;
  return admin ? reads.reduce((derived, read) => withCells(derived, read, { admin }), matrix) : matrix;
}
