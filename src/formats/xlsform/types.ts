// Maps XLSForm's question types to data types.
import type { DataType, ItemDesign } from '../../domain/design/model.js';
import { normalizeHeading } from './columns.js';

export type RowType =
  | { kind: 'begin' | 'end'; repeat: boolean }
  | { kind: 'select'; multiple: boolean; list: string; external: boolean; orOther: boolean }
  | { kind: 'plain'; name: string; item: Pick<ItemDesign, 'dataType'> & Partial<ItemDesign>; caveat?: string }
  | { kind: 'uncollected' | 'unknown' };

const TYPES: [names: string, item: Pick<ItemDesign, 'dataType'> & Partial<ItemDesign>, caveat?: string][] = [
  ['text string barcode hidden calculate calculation', { dataType: 'TEXT' }],
  ['integer int', { dataType: 'INTEGER' }],
  ['decimal range', { dataType: 'DECIMAL' }],
  ['date', { dataType: 'DATE' }],
  ['time', { dataType: 'TIME' }],
  ['datetime', { dataType: 'DATE_TIME' }],
  ['file image photo picture audio video', { dataType: 'FILE' }],
  ['acknowledge trigger', { dataType: 'SELECT_ONE', choices: [{ code: 'OK', label: 'OK' }] }],
  ['today', { dataType: 'DATE', default: 'today()', readOnly: true }],
  ['start starttime', { dataType: 'DATE_TIME', default: 'now()', readOnly: true }],
  [
    'geopoint geotrace geoshape gps location',
    { dataType: 'TEXT' },
    'It is collected as text, without checks.',
  ],
];

const UNCOLLECTED_TYPES =
  `note end endtime deviceid subscriberid simserial phonenumber username email audit startgeopoint
  backgroundaudio backgroundgeopoint xmlexternal csvexternal`.split(/\s+/);

const SELECT =
  /^(?:add )?(select one external|select one|select1|select multiple|select all that apply|rank)(?: prompt using| from)? (\S+)( or (?:specify )?other)?$/i;

export function readType(text: string): RowType {
  const name = normalizeHeading(text);
  const [, edge, block] = /^(begin|end)(group|repeat|lgroup|loopedgroup)$/.exec(name) ?? [];
  if (edge === 'begin' || edge === 'end') return { kind: edge, repeat: block !== 'group' };
  if (
    UNCOLLECTED_TYPES.includes(name) ||
    /^(uri:|osm\b|select\S*[ _]from[ _]file\b|select_\w+ \$\{)/i.test(text)
  )
    return { kind: 'uncollected' };
  const [, item, caveat] = TYPES.find(([names]) => names.split(' ').includes(name)) ?? [];
  if (item) return { kind: 'plain', name, item, caveat };

  const spaced = text
    .replace(/\s+/g, ' ')
    .replace(
      /^select[_-]?(one|multiple)(_external)? /i,
      (_, count: string, external?: string) => `select ${count}${external ? ' external' : ''} `,
    )
    .replace(/ or_other$/i, ' or other');
  const [, command = '', list, other] = SELECT.exec(spaced) ?? [];
  if (list === undefined) return { kind: 'unknown' };
  // A ranking's order would be lost, since several codes are stored in the list's order.
  if (/rank/i.test(command)) return { kind: 'uncollected' };
  return {
    kind: 'select',
    multiple: /multiple|all/i.test(command),
    list,
    external: /external/i.test(command),
    orOther: other !== undefined,
  };
}

const XLSFORM_TYPES: Record<DataType, string> = {
  TEXT: 'text',
  INTEGER: 'integer',
  DECIMAL: 'decimal',
  DATE: 'date',
  TIME: 'time',
  DATE_TIME: 'dateTime',
  SELECT_ONE: 'select_one',
  SELECT_MULTIPLE: 'select_multiple',
  FILE: 'file',
  BOOLEAN: 'text',
  PARTIAL_DATE: 'text',
};

/** Returns the closest XLSForm type, without the choice list's name. */
export const toXlsFormType = ({ dataType, calculation }: ItemDesign): string =>
  calculation && dataType === 'TEXT' ? 'calculate' : XLSFORM_TYPES[dataType];
