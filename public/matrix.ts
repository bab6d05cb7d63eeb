// Filters the table that src/server/pages/matrix.ts renders.
import { requireElement } from './dom.js';

const filter = requireElement('#filter', HTMLInputElement);
const count = requireElement('#count', HTMLElement);

/** The text that the filter searches: the group's heading, the action, and the fields that the action guards. */
const searchText = (heading: Element | undefined, row: HTMLTableRowElement): string =>
  [heading, row.firstElementChild, ...row.querySelectorAll('.fields code')]
    .map((element) => element?.textContent.toLowerCase())
    .join(' ');

const groups = [...requireElement('#matrix', HTMLTableElement).tBodies].map((body) => {
  const [heading, ...rows] = body.rows;
  return { body, rows: rows.map((row) => ({ row, text: searchText(heading, row) })) };
});
const allRows = groups.flatMap(({ rows }) => rows);

function applyFilter(): void {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const { row, text } of allRows) row.hidden = !words.every((word) => text.includes(word));
  for (const { body, rows } of groups) body.hidden = rows.every(({ row }) => row.hidden);
  const visible = allRows.filter(({ row }) => !row.hidden).length;
  count.textContent = words.length > 0 ? `${visible} of ${allRows.length} rows` : `${allRows.length} rows`;
}

filter.addEventListener('input', applyFilter);
applyFilter();

// Clear the filter when a link points to a row that it hides.
addEventListener('hashchange', () => {
  const target = document.querySelector('tr:target[hidden]');
  if (!target) return;
  filter.value = '';
  applyFilter();
  target.scrollIntoView();
});

// Expand the lists of fields, so that they appear in print.
addEventListener('beforeprint', () => {
  for (const details of document.querySelectorAll('details')) details.open = true;
});
