import { derive } from '../../domain/design/derive.js';
import { getOrThrow } from '../../domain/design/design.js';
import { isRestricted } from '../../domain/design/tags.js';
import { touchedResults } from '../../domain/design/touched-items.js';
import type { ItemReference } from '../../domain/rules/references.js';
import { parseValue, valueKey } from '../../domain/values.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemsOf, versionOf } from '../../loaders/casebooks/items.js';
import type { Transaction } from '../core/transaction.js';
import { commitValues } from '../forms/commit.js';
import { surroundingsOf } from '../forms/cross-form.js';
import { recalculateDependents } from '../forms/recalculate.js';
import { rowNumberFault, type CheckedValue } from '../values/check-values.js';
import { blocked, skipped, type Outcome } from './outcome.js';
import { hasItem, locate, rowOf, type Place } from './places.js';

type Slot = Omit<CheckedValue, 'value'> & { form: FormRecord; present: string | null };

/** What one run of a rule inserts. Each form is written once, and each item at most once. */
export class Inserts {
  private readonly forms = new Map<FormRecord, Map<string, CheckedValue>>();

  constructor(private readonly tx: Transaction) {}

  async add(place: Place, output: ItemReference, text: string): Promise<Outcome> {
    const slot = await this.slot(place, output);
    if ('done' in slot) return slot;
    const { item, key, form, present } = slot;
    const parsed = parseValue(item, text);
    if (parsed.fault !== undefined) return skipped(`${item.oid} ${parsed.fault}.`);
    // A restricted item is touched even by the value that it has, or a rule could be used to guess that.
    if (parsed.value === present && !isRestricted(item) && !this.forms.get(form)?.has(key))
      return { done: true };
    this.put(slot, parsed.value);
    return { done: true, detail: `Inserted into ${item.oid}.` };
  }

  /**
   * Touches an item without changing it. A rule that reads something restricted does so whatever it finds, or anyone could
   * tell what it found from a version, a signature or the audit log.
   */
  async rewrite(place: Place, output: ItemReference): Promise<void> {
    const slot = await this.slot(place, output);
    if (!('done' in slot) && !this.forms.get(slot.form)?.has(slot.key)) this.put(slot, slot.present);
  }

  async commit(): Promise<void> {
    for (const [form, values] of this.forms) await this.write(form, [...values.values()]);
  }

  private put({ form, item, row, key }: Slot, value: string | null): void {
    this.forms.set(
      form,
      (this.forms.get(form) ?? new Map<string, CheckedValue>()).set(key, { item, row, key, value }),
    );
  }

  private async slot(place: Place, output: ItemReference): Promise<Slot | Outcome> {
    const { form } = await locate(this.tx.loaders, place, output);
    if (!form) return skipped(`The participant has no ${output.form.design.name} in ${output.event.name}.`);
    const refusal = blocked(this.tx, 'FORM_EDIT', form.resource);
    if (refusal) return refusal;
    if (!hasItem(form, output)) return skipped(`This version of ${form.name} lacks ${output.item.oid}.`);
    const [item, row] = [getOrThrow(itemsOf(form), output.item.oid), rowOf(place, output)];
    if (
      item.calculation ||
      item.dataType === 'FILE' ||
      item.group.repeating !== output.item.group.repeating ||
      rowNumberFault(item, row)
    )
      return skipped(`In this version of ${form.name}, a rule cannot write ${item.oid}.`);
    const key = valueKey(item.oid, row);
    return { form, item, row, key, present: (await this.tx.loaders.forms.unmaskedValues(form))[key] ?? null };
  }

  private async write(form: FormRecord, inserted: CheckedValue[]): Promise<void> {
    const { tx } = this;
    const [version, before] = [versionOf(form), await tx.loaders.forms.unmaskedValues(form)];
    const entered = inserted.filter(({ key, value }) => value !== (before[key] ?? null));
    const touchedByCaller = [...new Set(inserted.map(({ item }) => item))].filter(isRestricted);
    const after = new Map(Object.entries(before));
    for (const { key, value } of entered) {
      if (value === null) after.delete(key);
      else after.set(key, value);
    }
    const starting = form.status === 'NOT_STARTED';
    const derivation = derive(version, Object.fromEntries(after), await surroundingsOf(tx, form), {
      changed: starting ? 'all' : new Set(entered.map(({ item }) => item.oid)),
      touched: touchedByCaller.map(({ oid }) => oid),
      given: new Set(inserted.map(({ key }) => key)),
      takesDefault: () => starting,
    });
    await commitValues(tx, form, {
      before,
      values: derivation.values,
      entered,
      derived: derivation.derived,
      reason: form.status === 'COMPLETE' ? 'Inserted by a rule.' : null,
      touchedByCaller,
      touchedByLogic: touchedResults(version, derivation),
    });
    await recalculateDependents(tx, form, derivation);
  }
}
