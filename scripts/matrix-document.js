// Renders docs/matrix.md.
import { COLUMNS, LEGEND, ROLE_NAMES } from '../dist/permissions/matrix.js';
import { guardedFields } from '../dist/permissions/shield/guard.js';

const escapeMarkdown = (text) => text.replaceAll('*', '\\*');
const table = (header, rows) =>
  [header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');

function areaTables({ printed }) {
  return [...new Set(printed.map(({ area }) => area))].map((area) => {
    const rows = printed
      .filter((row) => row.area === area)
      .map(({ key, label, note, marks }) => [
        `\`${key}\`<br>${label} ${escapeMarkdown(note)}`.trim(),
        ...COLUMNS.map((column) => (marks[column] === '-' ? '' : escapeMarkdown(marks[column]))),
      ]);
    return `## ${area}\n\n${table(['Action', ...COLUMNS.map((column) => ROLE_NAMES[column])], rows)}`;
  });
}

function fieldList(fields, matchesGuard) {
  const byType = new Map();
  for (const { typeName, field } of fields.filter(({ guard }) => matchesGuard(guard))) {
    // Every payload inherits userErrors, which is listed once.
    if (field.name === 'userErrors' && typeName !== 'Payload') continue;
    byType.set(typeName, [...(byType.get(typeName) ?? []), field.name]);
  }
  return [...byType.keys()]
    .sort()
    .map((type) => `- \`${type}\`: ${byType.get(type).join(', ')}`)
    .join('\n');
}

export function matrixDocument(matrix, schema) {
  const fields = guardedFields(schema);
  const errata = matrix.errata.map(({ action, column, printed, corrected, why }) =>
    [`\`${action}\``, ROLE_NAMES[column], printed, corrected, why].map(escapeMarkdown),
  );
  return `${[
    '# The user matrix',
    'Written by `npm run generate` from the files in [matrix/](../matrix), with the errata applied. ' +
      'A running server shows its own at `/matrix`. [Permissions](permissions.md) explains the cells.',
    table(
      ['Mark', 'Meaning'],
      Object.entries(LEGEND).map(([mark, meaning]) => [escapeMarkdown(mark), meaning]),
    ),
    ...areaTables(matrix),
    '## Errata',
    table(['Action', 'Role', 'Printed', 'Enforced', 'Why'], errata),
    '## Public fields',
    fieldList(fields, (guard) => guard === 'PUBLIC'),
    '## Fields that need only sign-in',
    "The records behind them are still limited to the caller's scope.",
    fieldList(fields, (guard) => guard === 'SIGNED_IN' || (typeof guard === 'object' && !guard.action)),
  ].join('\n\n')}\n`;
}
