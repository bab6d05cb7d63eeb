import type { PlacedItem, PlacedVersion } from '../../domain/design/design.js';
import { parseValue } from '../../domain/values.js';
import {
  RowFault,
  rowFault,
  type Fault,
  type ImportCode,
  type ImportForm,
} from '../../formats/imports/row.js';
import type { History } from '../../formats/odm/history.js';
import type { Access } from '../../permissions/access.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import { MAX_TEXT_LENGTH } from '../../util/text.js';
import { rowNumberFault } from '../values/check-values.js';

/** An item of a row, found in the design and with its value in canonical form. */
export interface GivenItem {
  item: PlacedItem;
  row: number | undefined;
  value: string | null | undefined;
  history?: History[] | undefined;
}

type Layout = Pick<PlacedVersion, 'groups' | 'items'>;

function codeFor({ dataType }: PlacedItem, value: string): ImportCode {
  if (value.length > MAX_TEXT_LENGTH) return 'valueTooLong';
  if (dataType.startsWith('SELECT')) return 'valueChoiceCodeNotFound';
  return dataType.includes('DATE') ? 'invalidDateFormat' : 'valueTypeMismatch';
}

function clearedItems({ groups }: Layout, { cleared = [] }: ImportForm): ImportForm['items'] {
  return cleared.flatMap(({ groupOid, row }) => {
    const group = groups.find(({ oid }) => oid === groupOid);
    if (!group) throw rowFault('itemGroupOIDNotFound', `The form has no group "${groupOid}".`);
    return group.items
      .filter(({ calculation }) => !calculation)
      .map(({ oid }) => ({ oid, row, value: null }));
  });
}

/** Decides every item before any stored value is looked at, and reports all of a row's faults at once. */
export function givenItems(access: Access, holder: Resource, version: Layout, form: ImportForm): GivenItem[] {
  const faults: Fault[] = [];
  const given = [...clearedItems(version, form), ...form.items].flatMap(
    ({ oid, groupOid, row, value, history }): GivenItem[] => {
      const refuse = (code: ImportCode, message: string): [] => {
        faults.push({ code, message, itemOid: oid, row });
        return [];
      };
      // A study import renames an item that occurs in several groups.
      const item = version.items.get(`${groupOid ?? ''}.${oid}`) ?? version.items.get(oid);
      if (!item) return refuse('itemNotFound', 'The form has no such item.');
      if (groupOid !== undefined && groupOid !== item.group.oid)
        return refuse('itemGroupOIDNotFound', `The item is in the group ${item.group.oid}.`);
      const wrongRow = row === undefined ? undefined : rowNumberFault(item, row);
      if (wrongRow) return refuse('invalidRepeatKey', wrongRow);
      if (value === undefined) return [{ item, row, value, history }];
      if (access.decide('FORM_EDIT', withTags(holder, item.accessTags)).reason === 'FORM_LEVEL_TOO_LOW')
        return refuse('hasNoAccessToForm', 'Your role may not edit this item.');
      access.require('FORM_EDIT', withTags(holder, item.accessTags));
      const parsed = parseValue(item, value);
      if (parsed.fault !== undefined) return refuse(codeFor(item, value ?? ''), `The value ${parsed.fault}.`);
      return [{ item, row, value: parsed.value, history }];
    },
  );
  if (faults.length > 0) throw new RowFault(faults);
  return given;
}
