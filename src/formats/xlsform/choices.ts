import type { Choice } from '../../domain/design/model.js';
import { getOrCreate } from '../../util/maps.js';
import type { XlsFormRow, XlsFormTable } from './sheets.js';
import { readWording } from './wording.js';

const MEDIA = /^(media|image|audio|video|big-image)(:|$)/;

function readChoice(row: XlsFormRow, defaultLanguage: string): Choice {
  const code = row.text('name') || row.text('value');
  const { label = code, translations = [] } = readWording(row, defaultLanguage);
  const labels = translations.flatMap(({ language, label }) =>
    label === undefined ? [] : { language, label },
  );
  const properties = row.table.columns
    .filter(({ key }) => !['list_name', 'name', 'label'].includes(key) && !MEDIA.test(key))
    .map((column) => [column.heading.toLowerCase(), row.textAt(column)] as const)
    .filter(([, text]) => text !== '');
  return {
    code,
    label,
    ...(labels.length > 0 && { translations: labels }),
    ...(properties.length > 0 && { properties: Object.fromEntries(properties) }),
  };
}

/** The lists of a choices sheet. Only those that the form uses are checked. */
export class ChoiceLists {
  private readonly rows = new Map<string, XlsFormRow[]>();
  private readonly lists = new Map<string, Choice[]>();

  constructor(
    table: XlsFormTable | undefined,
    private readonly defaultLanguage: string,
  ) {
    for (const row of table?.rows ?? []) {
      const name = row.text('list_name');
      if (name !== '') getOrCreate(this.rows, name, () => []).push(row);
      else if (row.text('name')) row.warn('list_name', 'The choice is in no list, and is left out.');
    }
  }

  get(name: string): Choice[] | undefined {
    const rows = this.rows.get(name);
    return rows && getOrCreate(this.lists, name, () => this.read(rows));
  }

  private read(rows: XlsFormRow[]): Choice[] {
    const seen = new Map<string, XlsFormRow>();
    return rows.flatMap((row) => {
      const choice = readChoice(row, this.defaultLanguage);
      const first = seen.get(choice.code);
      if (choice.code === '') row.error('name', 'The choice needs a name.');
      // A cascading select may list one name under several parents.
      else if (first && !choice.properties)
        row.error('name', `Row ${first.number} has "${choice.code}" in this list already.`);
      seen.set(choice.code, first ?? row);
      return choice;
    });
  }
}
