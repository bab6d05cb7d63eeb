import type { Level } from '../entities/enums.js';
import { OperatorError } from '../errors.js';
import type { MatrixCell, MatrixColumn } from './matrix.js';

export const BLANK = '-';

const LEVEL_CONDITIONS: Readonly<Record<string, Level>> = { C3: 'EDIT', C4: 'REVIEW', C5: 'READ_ONLY' };

export const LEVEL_NAMES: Readonly<Record<Level, string>> = {
  NO_ACCESS: BLANK,
  READ_ONLY: 'Read Only',
  REVIEW: 'Review',
  EDIT: 'Edit',
};

const normalize = (text: string): string => text.replace(/\s/g, '').toUpperCase();
const isBlank = (mark: string): boolean => ['', BLANK, '–', '—'].includes(mark);

/** Parses a matrix cell such as "X", "C1*" or "C2,C4". Returns null for a blank cell. */
export function parseCell(text: string, column: MatrixColumn): MatrixCell | null {
  const mark = normalize(text);
  if (isBlank(mark) || (column === 'admin' && mark === 'ROLE-DEPENDENT')) return null;
  if (column === 'admin' && mark !== 'X') throw new OperatorError(`"${text}" is not X or ${BLANK}`);
  if (!/^(X|C[1-5](,C[1-5])*)\*?$/.test(mark)) {
    throw new OperatorError(`"${text}" is not ${BLANK}, X or a list of C1 to C5, with an optional *`);
  }
  const [, level = 'NO_ACCESS'] =
    Object.entries(LEVEL_CONDITIONS).find(([name]) => mark.includes(name)) ?? [];
  return {
    mark,
    admin: mark.endsWith('*'),
    manageStudy: mark.includes('C1'),
    coding: mark.includes('C2'),
    level,
  };
}

/** Parses a cell of a level row, such as "Read Only". */
export function parseLevel(text: string, column: MatrixColumn): Level {
  const name = normalize(text);
  if (isBlank(name) || name === 'NOACCESS') return 'NO_ACCESS';
  if (column === 'admin') throw new OperatorError('being an Admin gives no level on forms');
  const level = Object.values(LEVEL_CONDITIONS).find(
    (candidate) => normalize(LEVEL_NAMES[candidate]) === name,
  );
  if (!level) throw new OperatorError(`"${text}" is not Edit, Review, Read Only or ${BLANK}`);
  return level;
}
