// A document is read through the usual loaders, under a matrix that says what the document may hold.
import { BASE_ROLES } from '../entities/enums.js';
import type { Action } from './actions.js';
import { COLUMNS, type Matrix, type Row } from './matrix.js';

const withCells = (matrix: Matrix, action: Action, cells: Partial<Row['cells']>): Matrix => {
  const row = matrix.rows[action];
  return { ...matrix, rows: { ...matrix.rows, [action]: { ...row, cells: { ...row.cells, ...cells } } } };
};

/** No role reads contact details or contact items. */
export function withoutContact(matrix: Matrix): Matrix {
  const levels = { ...matrix.levels.CONTACT_ITEM_LEVEL };
  for (const role of BASE_ROLES) levels[role] = 'NO_ACCESS';
  return {
    ...withCells(matrix, 'CONTACT_MANAGE', Object.fromEntries(COLUMNS.map((column) => [column, null]))),
    levels: { ...matrix.levels, CONTACT_ITEM_LEVEL: levels },
  };
}

/** An Admin who holds `action` without a role also holds the `reads` that it takes. The admin column opens no tag. */
export function extendedToAdmin(matrix: Matrix, action: Action, reads: readonly Action[]): Matrix {
  const { admin } = matrix.rows[action].cells;
  return admin ? reads.reduce((derived, read) => withCells(derived, read, { admin }), matrix) : matrix;
}
