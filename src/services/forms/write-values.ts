import { derive, type Derivation } from '../../domain/design/derive.js';
import { allAffected, touchedResults } from '../../domain/design/touched-items.js';
import { valueKey, type Values } from '../../domain/values.js';
import { InvalidInputError, type ValidationIssue } from '../../errors.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, stateOf, versionOf } from '../../loaders/casebooks/items.js';
import { checkVersion, optionalText, requiredReason } from '../core/input.js';
import type { Transaction } from '../core/transaction.js';
import { checkValues, type CheckedValue, type ValueInput } from '../values/check-values.js';
import { commitValues } from './commit.js';
import { surroundingsOf } from './cross-form.js';
import { describe, findings, strictFor } from './findings.js';
import { recalculateDependents } from './recalculate.js';
import { editableRestrictedItems } from './restricted-items.js';

export interface WriteOptions {
  expectedVersion?: number | null;
  reasonForChange?: string | null;
  /**
   * For data that exist already. Values are kept as written, also those of calculated items, and no default is added.
   * One that breaks its type or a strict check gets a query instead of being refused.
   */
  lenient?: boolean;
  /** For emptying a form: its results go too, and nothing is calculated anew. */
  clearing?: boolean;
  /** For a whole casebook that brings its own results: no form is recalculated. */
  restoring?: boolean;
}

/** A read-only value can be cleared in a repeat, or its row could never be removed. */
function refuseComputed(checked: CheckedValue[]): void {
  const mistakes = checked.flatMap(({ item, value }, index): ValidationIssue[] => {
    if (!item.calculation && (!item.readOnly || (item.group.repeating && value === null))) return [];
    const message = `${item.oid} is ${item.calculation ? 'calculated' : 'read-only'}, so it cannot be written.`;
    return [{ code: 'INVALID', field: ['values', index, 'oid'], message }];
  });
  if (mistakes.length > 0) throw new InvalidInputError(mistakes);
}

/** A value that breaks its own strict check is refused. In a complete form, so is any new strict error. */
function refuseStrict(
  tx: Transaction,
  form: FormRecord,
  checked: CheckedValue[],
  before: Readonly<Values>,
  values: Values,
): void {
  const failed = strictFor(tx.access, form, findings(form, values));
  if (failed.length === 0) return;
  const old = new Set(
    findings(form, before).map(({ checkName, itemOid, row }) => `${checkName} ${valueKey(itemOid, row)}`),
  );
  const positions = new Map(checked.map(({ key }, index) => [key, index]));
  const mistakes = failed.flatMap((finding): ValidationIssue[] => {
    const key = valueKey(finding.itemOid, finding.row);
    const index = values[key] === before[key] ? undefined : positions.get(key);
    if (index === undefined && (form.status !== 'COMPLETE' || old.has(`${finding.checkName} ${key}`)))
      return [];
    const field = index === undefined ? ['values'] : ['values', index, 'value'];
    return [{ code: 'INVALID', field, message: describe(form, finding) }];
  });
  if (mistakes.length > 0) throw new InvalidInputError(mistakes);
}

async function withLogic(
  tx: Transaction,
  form: FormRecord,
  [before, entered]: [Readonly<Values>, Values],
  occasion: { changed: Set<string>; touched: string[]; given: Set<string> },
  { lenient, clearing, restoring }: WriteOptions,
): Promise<Derivation> {
  const version = versionOf(form);
  if (clearing) return { values: entered, derived: [], ...allAffected(version.items.keys()) };
  if (restoring || !version.logic.active) {
    const { changed, touched } = occasion;
    return { values: entered, derived: [], affected: changed, touched: new Set([...changed, ...touched]) };
  }
  const [starting, earlier] = [form.status === 'NOT_STARTED', stateOf(form, before)];
  return derive(version, entered, await surroundingsOf(tx, form), {
    given: occasion.given,
    touched: occasion.touched,
    changed: starting ? 'all' : occasion.changed,
    // Whether a row is new to a withheld item is not for the writer to learn.
    takesDefault: (item, row) =>
      !lenient &&
      (starting ||
        (!earlier.rows(item).includes(row) && tx.access.can('FORM_READ', itemResource(form, item)))),
  });
}

/**
 * The single write path: every item value is entered here, wherever it comes from.
 * The caller holds the participant's lock. Gives the number of the given values that changed.
 */
export async function writeValues(
  tx: Transaction,
  form: FormRecord,
  inputs: readonly ValueInput[],
  options: WriteOptions = {},
): Promise<number> {
  const enforced = !options.lenient && !options.clearing;
  const checked = checkValues(tx.access, form, inputs, options.lenient ?? false);
  if (enforced) refuseComputed(checked);
  checkVersion(form, options.expectedVersion);
  const [before] = await Promise.all([
    tx.loaders.forms.unmaskedValues(form),
    // Needed further on, and free in the same round trip.
    tx.loaders.forms.queried(form.event.participant),
  ]);
  const entered = checked.filter(({ key, value }) => value !== (before[key] ?? null));
  const touchedByCaller = options.restoring ? [] : editableRestrictedItems(tx.access, form);
  if (entered.length === 0 && touchedByCaller.length === 0) return 0;
  const reason =
    form.status === 'COMPLETE' && entered.length > 0
      ? requiredReason('reasonForChange', options.reasonForChange, 'Changing a completed form')
      : optionalText('reasonForChange', options.reasonForChange);

  const after = new Map(Object.entries(before));
  for (const { key, value } of entered) {
    if (value === null) after.delete(key);
    else after.set(key, value);
  }
  const occasion = {
    changed: new Set(entered.map(({ item }) => item.oid)),
    touched: touchedByCaller.map(({ oid }) => oid),
    given: new Set(checked.map(({ key }) => key)),
  };
  const derivation = await withLogic(tx, form, [before, Object.fromEntries(after)], occasion, options);
  const { values, derived } = derivation;
  if (enforced) refuseStrict(tx, form, checked, before, values);
  const touchedByLogic = options.restoring ? [] : touchedResults(versionOf(form), derivation);
  await commitValues(tx, form, { before, values, entered, derived, reason, touchedByCaller, touchedByLogic });
  if (!options.restoring)
    await recalculateDependents(tx, form, derivation, options.clearing ? form : undefined);
  return entered.length;
}
