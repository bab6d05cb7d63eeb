import iconv from 'iconv-lite';
import type { Design } from '../../domain/design/design.js';
import { OperatorError, invalidInput, type InvalidInputError, type ValidationIssue } from '../../errors.js';
import { itemOidOf, placesOf, type TableMapping } from '../../formats/tables/mapping.js';
import { readProperties } from '../../formats/tables/properties.js';
import type { TableFormat } from '../../formats/tables/table.js';
import { textFault } from '../../util/text.js';
import { MAX_NAME_LENGTH } from '../core/input.js';

const MAX_COLUMNS = 2000;

/** Every text in a mapping or a step ends up in the database, or in a message. */
export function checkTexts(given: unknown, field: ValidationIssue['field']): void {
  const fault = typeof given === 'string' && textFault(given, MAX_NAME_LENGTH);
  if (fault)
    throw invalidInput(
      'INVALID',
      field,
      `${field.findLast((part) => typeof part === 'string') ?? ''} ${fault}.`,
    );
  if (typeof given !== 'object' || given === null) return;
  for (const [key, value] of Object.entries(given))
    checkTexts(value, [...field, Array.isArray(given) ? Number(key) : key]);
}

function checkFormat({ delimiter, encoding }: TableFormat): void {
  if (delimiter != null && !/^[^"\r\n\p{L}\p{N}]$/u.test(delimiter))
    throw invalidInput(
      'INVALID',
      ['format', 'delimiter'],
      'The delimiter must be one sign, other than a quote.',
    );
  if (encoding != null && (!iconv.encodingExists(encoding) || /^(hex|base64)$/i.test(encoding)))
    throw invalidInput(
      'INVALID',
      ['format', 'encoding'],
      'The encoding is unknown. Name one such as utf-8 or windows-1250.',
    );
}

/** Refuses at the request what could only make every row fail. */
export function checkMapping(
  design: Design,
  mapping: TableMapping,
  format: TableFormat,
  field = 'mapping',
): void {
  checkTexts(mapping, [field]);
  checkTexts(format, ['format']);
  checkFormat(format);
  const refuse = (message: string, ...path: ValidationIssue['field']): InvalidInputError =>
    invalidInput('INVALID', field === 'mapping' ? [field, ...path] : [field], message);
  const { eventOid, eventColumn, formOid, columns } = mapping;
  if ((eventOid == null) === (eventColumn == null))
    throw refuse('Give either eventOid or eventColumn.', 'eventOid');
  if (eventOid != null && !design.events.has(eventOid))
    throw refuse(`The study has no event "${eventOid}".`, 'eventOid');
  const form = placesOf(design, mapping)[0]?.[1];
  if (!form) throw refuse(`${eventOid ?? 'The study'} has no form "${formOid}".`, 'formOid');
  if (columns.length === 0 || columns.length > MAX_COLUMNS)
    throw refuse(`Map between 1 and ${MAX_COLUMNS} columns.`, 'columns');
  const oids = columns.map(itemOidOf);
  for (const [index, oid] of oids.entries()) {
    if (!form.items.has(oid)) throw refuse(`${formOid} has no item "${oid}".`, 'columns', index);
    if (oids.indexOf(oid) < index) throw refuse(`Two columns are mapped to ${oid}.`, 'columns', index);
  }
  for (const list of ['keyItems', 'skipItems'] as const) {
    const stray = mapping[list]?.find((oid) => !oids.includes(oid));
    if (stray !== undefined)
      throw refuse(`No column is mapped to "${stray}", so rows cannot be matched by it.`, list);
  }
}

/** OpenClinica's `.properties` file, as a mapping. */
export function mappingFrom(design: Design, properties: string): ReturnType<typeof readProperties> {
  const split = (formOid: string, path: string) => {
    const groups =
      design.source.forms.find(({ oid }) => oid === formOid)?.versions.flatMap((each) => each.groups) ?? [];
    // A study import renames an item that occurs in several groups to this very path.
    if (groups.some(({ items }) => items.some(({ oid }) => oid === path))) return { itemOid: path };
    const groupOid = groups.find(({ oid }) => path.startsWith(`${oid}.`))?.oid;
    return groupOid === undefined
      ? { itemOid: path }
      : { groupOid, itemOid: path.slice(groupOid.length + 1) };
  };
  try {
    return readProperties(properties, split);
  } catch (error) {
    throw error instanceof OperatorError ? invalidInput('INVALID', 'properties', error.message) : error;
  }
}
