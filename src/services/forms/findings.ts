import { checkForm, type Finding } from '../../domain/design/checks.js';
import type { Values } from '../../domain/values.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, itemsOf, buildFormState, versionOf } from '../../loaders/casebooks/items.js';
import type { Access } from '../../permissions/access.js';
import { getOrThrow } from '../../util/maps.js';

export type { Finding };

/** Returns the checks that these values fail. Each becomes a query on its item, so it is as restricted as that item. */
export function evaluateChecks(
  form: FormRecord,
  values: Readonly<Values>,
  { complete = form.status === 'COMPLETE' } = {},
): Finding[] {
  return complete || versionOf(form).logic.active
    ? checkForm(buildFormState(form, values), { complete })
    : [];
}

/**
 * Returns the findings that can block the caller's write: the strict ones, or all of them for a participant, who cannot
 * see queries. Findings on withheld items never block, because the error would reveal something about the value.
 */
export const blockingFindings = (access: Access, form: FormRecord, all: Finding[]): Finding[] =>
  all.filter(
    ({ strict, itemOid }) =>
      (strict || access.participantId !== null) &&
      access.can('FORM_READ', itemResource(form, getOrThrow(itemsOf(form), itemOid))),
  );

export function describeFinding(form: FormRecord, { itemOid, row, message }: Finding): string {
  return `${itemOid}${getOrThrow(itemsOf(form), itemOid).group.repeating ? `, row ${row}` : ''}: ${message}`;
}
