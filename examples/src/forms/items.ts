import { can } from '../api/can';
import type { ItemFragment } from '../api/generated';

export const keyOf = ({ oid, row }: { oid: string; row: number }) => `${oid}/${row}`;

export const nameOf = ({ label, row, group }: Pick<ItemFragment, 'label' | 'row' | 'group'>) =>
  group.repeating ? `${label}, row ${row}` : label;

/** Files are set by an upload, which this app leaves out. */
export const isEditable = (item: ItemFragment) =>
  can(item, 'FORM_EDIT') && !item.readOnly && item.dataType !== 'FILE';

/** Whether the form's logic and the study's rules ask the question. */
export const applies = (item: ItemFragment) => item.relevant !== false && item.ruleDisplay?.shown !== false;

const YES_NO = [
  { code: 'true', label: 'Yes' },
  { code: 'false', label: 'No' },
];

export const choicesOf = (item: ItemFragment) =>
  item.dataType === 'BOOLEAN' ? YES_NO : (item.choices ?? []);

export const codesIn = (item: ItemFragment, value: string) =>
  (item.dataType === 'SELECT_MULTIPLE' ? value.split(',') : [value]).filter(Boolean);

export const labelOf = (item: ItemFragment, code: string) =>
  choicesOf(item).find((choice) => choice.code === code)?.label ?? code;

/** The saved value as people read it. Check `withheld` first: a withheld value is null too. */
export function savedText(item: ItemFragment) {
  if (item.value === null) return 'Not answered';
  if (item.dataType === 'FILE') return item.value.slice(item.value.indexOf('/') + 1);
  const text = codesIn(item, item.value)
    .map((code) => labelOf(item, code))
    .join(', ');
  return item.unit ? `${text} ${item.unit}` : text;
}
