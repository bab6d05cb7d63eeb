// The expected permissions, derived from the printed table independently of the permission engine.
import { readFileSync } from 'node:fs';

export const PRINTED_COLUMNS = [
  ...['data-manager', 'data-entry', 'data-specialist', 'monitor', 'viewer'].map((role) => `study-${role}`),
  ...['data-manager', 'crc', 'investigator', 'monitor', 'viewer'].map((role) => `site-${role}`),
  'admin',
];

const lines = (file) =>
  readFileSync(file, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split('\t'));

// Only the action keys come from the product's matrix file. A test checks that its labels match the printed ones.
const keys = lines('matrix/matrix.tsv')
  .slice(1)
  .map(([key]) => key);

export function printedRows({ errata }) {
  return lines('test/fixtures/printed-matrix.tsv').map(([label, ...cells], index) => {
    const key = keys[index];
    const marks = Object.fromEntries(
      PRINTED_COLUMNS.map((column, at) => [
        column,
        (cells[at] ?? '')
          .replace(/Role-Dependent|†/g, '')
          .trim()
          .replace(/^x$/, 'X'),
      ]),
    );
    if (errata && (key.startsWith('SDV_') || key === 'REVIEW_TABLE_CLOSE_QUERIES')) {
      [marks['study-monitor'], marks['study-viewer']] = [marks['study-viewer'], marks['study-monitor']];
    }
    if (errata && key === 'USER_MANAGE_ADMINS') marks['study-data-manager'] = 'C1*';
    const [, name, note] = /^(.*?)\s*([*§]*)$/.exec(label.trim());
    return { key, label: name, note, marks };
  });
}

/**
 * Whether a printed cell allows the action for this account. `level` is a form level as printed, such as "Read Only".
 */
export function markAllows(key, mark, { admin, manageStudy, coding, level }) {
  if (mark === '' || (mark.endsWith('*') && !admin)) return false;
  const conditions = {
    X: true,
    C1: manageStudy,
    C2: key === 'CODING_REVIEW' ? coding === 'REVIEWER' : coding !== 'NONE',
    C3: level === 'Edit',
    C4: level === 'Edit' || level === 'Review',
    C5: level === 'Edit' || level === 'Review' || level === 'Read Only',
  };
  return mark
    .replace('*', '')
    .split(', ')
    .every((condition) => conditions[condition]);
}

/** Returns the actions expected for an account with an unmodified base role, or for an Admin without a role. */
export function expectedActions(column, { errata }) {
  const rows = printedRows({ errata });
  const level = rows.find(({ key }) => key === 'DEFAULT_FORM_LEVEL').marks[column];
  const account = {
    admin: column === 'admin',
    manageStudy: column === 'study-data-manager',
    coding: 'NONE',
    level,
  };
  return [
    ...rows
      .filter(({ key, marks }) => key !== 'DEFAULT_FORM_LEVEL' && markAllows(key, marks[column], account))
      .map(({ key }) => key),
    ...(level ? ['FORM_READ'] : []),
    ...(level === 'Edit' ? ['FORM_EDIT'] : []),
    'API_TOKEN_MANAGE',
    ...(account.admin ? ['SERVICE_ACCOUNT_MANAGE', 'WEBHOOK_MANAGE'] : []),
  ];
}
