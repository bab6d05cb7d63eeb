import type { PlacedItem } from '../../domain/design/design.js';
import { isRestricted } from '../../domain/design/tags.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, itemsOf } from '../../loaders/casebooks/items.js';
import type { Access } from '../../permissions/access.js';
import type { AuditEntryInput } from '../core/audit-entry.js';

/**
 * Returns the restricted items that the caller may edit. Every save touches all of them, whichever items it changes.
 */
export const editableRestrictedItems = (access: Access, form: FormRecord): PlacedItem[] =>
  [...itemsOf(form).values()].filter(
    (item) => isRestricted(item) && !item.calculation && access.can('FORM_EDIT', itemResource(form, item)),
  );

/** Whether someone can read the form without being able to read this item. */
export const isHiddenWithinForm = (form: FormRecord, item: PlacedItem): boolean =>
  item.accessTags.length > form.resource.tags.length;

/**
 * Builds the reason fields of an audit entry. A reason may mention any item that the save touched, so only users who
 * may read all of those items can read it.
 */
export function buildReasonFields(
  form: FormRecord,
  reason: string | null,
  touched: readonly PlacedItem[],
): Pick<AuditEntryInput, 'reason' | 'reasonCovers' | 'sealed'> {
  const hidden = reason === null ? [] : touched.filter((item) => isHiddenWithinForm(form, item));
  return {
    reason,
    reasonCovers: hidden.length > 0 ? hidden.map(({ oid }) => oid) : null,
    sealed: hidden.some(({ contact }) => contact),
  };
}
