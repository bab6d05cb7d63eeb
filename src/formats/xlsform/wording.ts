import type { Translation } from '../../domain/design/model.js';
import { normalizeHeading, WORDING_COLUMNS } from './columns.js';
import type { XlsFormRow } from './sheets.js';

export type Wording = Omit<Translation, 'language'> & { translations?: Translation[] };

const languageKey = (language: string): string => normalizeHeading(language.replace(/\([^()]*\)$/, ''));

/**
 * Reads each text from the column without a language, else from the default language's column, else from the first that
 * is filled in.
 */
export function readWording(row: XlsFormRow, defaultLanguage: string): Wording {
  const wording: Wording = {};
  const translations = new Map<string, Translation>();
  for (const property of Object.keys(WORDING_COLUMNS) as (keyof typeof WORDING_COLUMNS)[]) {
    const texts = row.table.columns
      .filter(({ key }) => key === WORDING_COLUMNS[property])
      .map((column) => ({ language: column.language, text: row.textAt(column) }))
      .filter(({ text }) => text !== '');
    const main =
      texts.find(({ language }) => language === undefined) ??
      texts.find(({ language = '' }) => languageKey(language) === languageKey(defaultLanguage)) ??
      texts[0];
    if (main) wording[property] = main.text;
    for (const { language, text } of texts) {
      if (language !== undefined)
        translations.set(language, { ...translations.get(language), language, [property]: text });
    }
  }
  const sorted = [...translations.values()].sort((a, b) => (a.language < b.language ? -1 : 1));
  return { ...wording, ...(sorted.length > 0 && { translations: sorted }) };
}
