import { OperatorError } from '../../errors.js';
import type { ColumnMapping, TableMapping } from './mapping.js';

const ESCAPES = new Map(Object.entries({ t: '\t', n: '\n', r: '\r', f: '\f' }));

const unescapeProperty = (text: string): string =>
  text.replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (_, hex: string | undefined, other: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPES.get(other) ?? other),
  );

/**
 * Parses Java's .properties format, except that a key may contain spaces, because people write headings such as "Visit
 * date" unescaped.
 */
function parseEntries(text: string): [key: string, value: string][] {
  const lines = text
    .split(/\r\n|\r|\n/)
    .map((line) => line.replace(/^\s+/, ''))
    .filter((line) => !/^([#!]|$)/.test(line));
  return lines
    .join('\n')
    .replace(/(?<!\\)\\\n/g, '')
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const at = [/(?<!\\)=/, /(?<!\\):/].map((sign) => line.search(sign)).find((index) => index > 0);
      if (at === undefined) throw new OperatorError(`The line "${line.slice(0, 80)}" has no "=".`);
      const value = line.slice(at + 1);
      return [
        unescapeProperty(line.slice(0, at).trim()),
        /^ *\t *$/.test(value) ? '\t' : unescapeProperty(value.trim()),
      ];
    });
}

const SETTINGS = [
  'ParticipantIDHeader',
  'Delimiter',
  'SkipMatchCriteria',
  'StudyOID',
  'StudyEventOID',
  'FormOID',
  'FormVersion',
  'FormWorkflowStatus',
] as const;

const isComplete = (status = ''): boolean => /^(data entry )?completed?$/i.test(status.replace(/[_-]/g, ' '));

/** Reads an OpenClinica mapping file. An OID may contain dots, so `split` uses the design to divide "GROUP.ITEM". */
export function readProperties(
  text: string,
  split: (formOid: string, path: string) => Omit<ColumnMapping, 'column'>,
): { mapping: TableMapping; delimiter: string | undefined } {
  const settings: Partial<Record<(typeof SETTINGS)[number], string>> = {};
  const paths: [string, string][] = [];
  for (const [key, value] of parseEntries(text)) {
    const name = SETTINGS.find((each) => each.toLowerCase() === key.toLowerCase());
    if (!name) paths.push([key, value]);
    else if (name in settings) throw new OperatorError(`${name} is given twice.`);
    else if (value !== '') settings[name] = value;
  }
  const { StudyEventOID: eventOid, FormOID: formOid } = settings;
  if (!eventOid || !formOid) throw new OperatorError('The mapping needs StudyEventOID and FormOID.');
  const mapping = {
    studyOid: settings.StudyOID,
    participantColumn: settings.ParticipantIDHeader ?? 'ParticipantID',
    eventOid,
    formOid,
    formVersion: settings.FormVersion,
    columns: paths.map(([column, path]) => ({ column, ...split(formOid, path) })),
    skipItems: settings.SkipMatchCriteria?.split(',').map(
      (path) => split(formOid, path.trim()).itemOid ?? '',
    ),
    complete: isComplete(settings.FormWorkflowStatus),
  };
  return { mapping, delimiter: settings.Delimiter };
}
