import { check, type Finding } from '../../domain/design/checks.js';
import { getOrThrow } from '../../domain/design/design.js';
import type { Values } from '../../domain/values.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, itemsOf, stateOf, versionOf } from '../../loaders/casebooks/items.js';
import type { Access } from '../../permissions/access.js';

export type { Finding };

/** The checks that these values fail. Each becomes a query on its item, and so is as restricted as the item. */
export function findings(
  form: FormRecord,
  values: Readonly<Values>,
  complete = form.status === 'COMPLETE',
): Finding[] {
  return complete || versionOf(form).logic.active ? check(stateOf(form, values), complete) : [];
}

/**
 * The findings that may refuse a caller: for a participant, who sees no queries, every one.
 * A refusal over a withheld item would say something about its value.
 */
export const strictFor = (access: Access, form: FormRecord, all: Finding[]): Finding[] =>
  all.filter(
    ({ strict, itemOid }) =>
      (strict || access.participantId !== null) &&
      access.can('FORM_READ', itemResource(form, getOrThrow(itemsOf(form), itemOid))),
  );

export function describe(form: FormRecord, { itemOid, row, message }: Finding): string {
  return `${itemOid}${getOrThrow(itemsOf(form), itemOid).group.repeating ? `, row ${row}` : ''}: ${message}`;
}
