import type { PlacedItem, PlacedVersion } from '../../domain/design/design.js';
import { parseValue } from '../../domain/values.js';
import {
  RowError,
  rowError,
  type ImportProblem,
  type ImportCode,
  type ImportForm,
} from '../../formats/imports/row.js';
import type { SourceHistory } from '../../formats/odm/history.js';
import type { Access } from '../../permissions/access.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import { MAX_TEXT_LENGTH } from '../../util/text.js';
import { rowNumberProblem } from '../values/check-values.js';

/** An item of an import row, resolved against the design, with its value in canonical form. */
export interface ResolvedItem {
  item: PlacedItem;
  row: number | undefined;
  value: string | null | undefined;
  history?: SourceHistory[] | undefined;
}

type FormLayout = Pick<PlacedVersion, 'groups' | 'items'>;

function invalidValueCode({ dataType }: PlacedItem, value: string): ImportCode {
  if (value.length > MAX_TEXT_LENGTH) return 'valueTooLong';
  if (dataType.startsWith('SELECT')) return 'valueChoiceCodeNotFound';
  return dataType.includes('DATE') ? 'invalidDateFormat' : 'valueTypeMismatch';
}

function clearedItems({ groups }: FormLayout, { cleared = [] }: ImportForm): ImportForm['items'] {
  return cleared.flatMap(({ groupOid, row }) => {
    const group = groups.find(({ oid }) => oid === groupOid);
    if (!group) throw rowError('itemGroupOIDNotFound', `The form has no group "${groupOid}".`);
    return group.items
      .filter(({ calculation }) => !calculation)
      .map(({ oid }) => ({ oid, row, value: null }));
  });
}

/**
 * Resolves, authorizes and parses a row's items before any stored value is read. Throws one error with all of the row's
 * problems.
 */
export function resolveItems(
  access: Access,
  resource: Resource,
  version: FormLayout,
  form: ImportForm,
): ResolvedItem[] {
  const problems: ImportProblem[] = [];
  const given = [...clearedItems(version, form), ...form.items].flatMap(
    ({ oid, groupOid, row, value, history }): ResolvedItem[] => {
      const refuse = (code: ImportCode, message: string): [] => {
        problems.push({ code, message, itemOid: oid, row });
        return [];
      };
      // A study import renames an item that occurs in several groups.
      const item = version.items.get(`${groupOid ?? ''}.${oid}`) ?? version.items.get(oid);
      if (!item) return refuse('itemNotFound', 'The form has no such item.');
      if (groupOid !== undefined && groupOid !== item.group.oid)
        return refuse('itemGroupOIDNotFound', `The item is in the group ${item.group.oid}.`);
      const rowProblem = row === undefined ? undefined : rowNumberProblem(item, row);
      if (rowProblem) return refuse('invalidRepeatKey', rowProblem);
      if (value === undefined) return [{ item, row, value, history }];
      if (access.decide('FORM_EDIT', withTags(resource, item.accessTags)).reason === 'FORM_LEVEL_TOO_LOW')
        return refuse('hasNoAccessToForm', 'Your role may not edit this item.');
      access.require('FORM_EDIT', withTags(resource, item.accessTags));
      const parsed = parseValue(item, value);
      if (parsed.problem !== undefined)
        return refuse(invalidValueCode(item, value ?? ''), `The value ${parsed.problem}.`);
      return [{ item, row, value: parsed.value, history }];
    },
  );
  if (problems.length > 0) throw new RowError(problems);
  return given;
}
