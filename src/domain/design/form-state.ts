import { Budget } from '../expressions/budget.js';
import { evaluate, type Focus, type Scope } from '../expressions/evaluate.js';
import { ExpressionFault, type CasebookPath } from '../expressions/syntax.js';
import { asBoolean, type Node, type Value } from '../expressions/values.js';
import { splitValueKey, valueKey, type Values } from '../values.js';
import { getOrThrow, type PlacedItem, type PlacedVersion } from './design.js';
import { isGroup, type LogicItem } from './logic.js';
import type { Choice, GroupDesign } from './model.js';

export interface EvaluationContext {
  /** The local date and time, without an offset. */
  now: string;
  casebook?: (path: CasebookPath) => Node[];
}

type Slot = keyof LogicItem['formulas'];

/** Whoever may read `item` may read `other` too. They are of one form, whose tag comes first in both. */
export const covers = (item: PlacedItem, other: PlacedItem): boolean =>
  other.accessTags.slice(1).every((tag) => item.accessTags.includes(tag, 1));

/**
 * A form's values under its version's logic. All that it says of an item follows from values that
 * the item's readers may read, since an item has the tags of its inputs.
 */
export class FormState {
  readonly values: Map<string, string>;
  /** Why an expression could not be evaluated, by item OID. */
  readonly faults = new Map<string, string>();
  private readonly relevance = new Map<string, Map<number, boolean>>();
  private readonly settled = new Set<LogicItem>();
  private readonly budgets = new Map<string, Budget>();
  private readonly rowsInUse = new Map<string, number[]>();
  private answered: Map<string, number[]> | undefined;
  private readonly scope: Scope;

  constructor(
    readonly version: PlacedVersion,
    values: Readonly<Values>,
    { now, casebook = () => [] }: EvaluationContext,
  ) {
    this.values = new Map(Object.entries(values));
    this.scope = {
      now,
      casebook,
      nodes: (name, from) => this.nodes(name, from),
      nodeAt: (name, row) => this.nodeAt(name, row),
      choiceLabel: (name, code) => {
        const item = version.logic.named.get(name);
        return (item && !isGroup(item) && item.choices?.find((each) => each.code === code)?.label) || '';
      },
    };
  }

  value(oid: string, row: number): string | null {
    return this.values.get(valueKey(oid, row)) ?? null;
  }

  /** For results, which are set in the logic's order and so before anything reads them. */
  set(oid: string, row: number, value: string | null): void {
    if (value === null) this.values.delete(valueKey(oid, row));
    else this.values.set(valueKey(oid, row), value);
  }

  /** In a repeat, the rows in which something was entered that the item's readers may read. */
  rows(item: PlacedItem): number[] {
    if (!item.group.repeating) return [1];
    let rows = this.rowsInUse.get(item.oid);
    if (!rows) {
      const members = this.entered(item.group).filter((other) => covers(item, other));
      this.rowsInUse.set(item.oid, (rows = this.rowsOf(members)));
    }
    return rows;
  }

  /** The rows in which these items had a value at the start. */
  rowsOf(items: { oid: string }[]): number[] {
    if (!this.answered) {
      this.answered = new Map();
      for (const { oid, row } of [...this.values.keys()].map(splitValueKey)) {
        if (!this.answered.has(oid)) this.answered.set(oid, []);
        this.answered.get(oid)?.push(row);
      }
    }
    return [...new Set(items.flatMap(({ oid }) => this.answered?.get(oid) ?? []))].sort((a, b) => a - b);
  }

  entered(group: GroupDesign): PlacedItem[] {
    return group.items.flatMap(({ oid, calculation }) =>
      calculation ? [] : getOrThrow(this.version.items, oid),
    );
  }

  isRelevant(oid: string, row: number): boolean {
    // Earlier items go first, or a long chain of conditions would overflow the stack.
    const { items, logic } = this.version;
    const wanted = getOrThrow(logic.items, oid);
    while (!this.settled.has(wanted)) {
      const next = logic.order[this.settled.size];
      if (!next) break;
      this.settled.add(next);
      if (!next.formulas.relevant && !next.formulas.groupRelevant) continue;
      for (const each of [1, ...this.rows(getOrThrow(items, next.design.oid))])
        this.decide(next.design.oid, each);
    }
    return this.decide(oid, row);
  }

  private decide(oid: string, row: number): boolean {
    const { formulas } = getOrThrow(this.version.logic.items, oid);
    if (!formulas.relevant && !formulas.groupRelevant) return true;
    const known = this.relevance.get(oid) ?? new Map<number, boolean>();
    this.relevance.set(oid, known);
    if (!known.has(row)) {
      // Ends a cycle, should a design have one.
      known.set(row, true);
      known.set(
        row,
        (this.holds(oid, 'groupRelevant', row) ?? true) && (this.holds(oid, 'relevant', row) ?? true),
      );
    }
    return known.get(row) ?? true;
  }

  isRequired({ oid, required }: PlacedItem, row: number): boolean {
    return (required === true || this.holds(oid, 'requiredIf', row) === true) && this.isRelevant(oid, row);
  }

  offeredCodes(item: PlacedItem, row: number): string[] | undefined {
    const offered = item.choices?.filter((choice) => this.offers(item, row, choice));
    return offered && [...new Set(offered.map(({ code }) => code))];
  }

  /** Whether the item's choice filter lets this choice through. */
  offers({ oid }: PlacedItem, row: number, { code, label, properties = {} }: Choice): boolean {
    const columns = new Map([...Object.entries(properties), ['name', code], ['label', label]]);
    const column = (name: string): Node[] => {
      const text = columns.get(name.toLowerCase());
      return text === undefined ? [] : [{ text, row: 1 }];
    };
    return asBoolean(this.evaluate(oid, 'choiceFilter', row, { ...this.scope, column }) ?? true);
  }

  /** Undefined if the item has no such expression, or it cannot be evaluated. */
  holds(oid: string, slot: Slot, row: number): boolean | undefined {
    const value = this.evaluate(oid, slot, row);
    return value === undefined ? undefined : asBoolean(value);
  }

  evaluate(oid: string, slot: Slot, row: number, scope = this.scope): Value | undefined {
    const formula = getOrThrow(this.version.logic.items, oid).formulas[slot];
    if (!formula) return undefined;
    // A budget of its own, or what a withheld value costs could show in another item's result.
    const budget = this.budgets.get(`${slot} ${oid}`) ?? new Budget();
    this.budgets.set(`${slot} ${oid}`, budget);
    try {
      if (!formula.expression) throw new ExpressionFault(formula.fault);
      return evaluate(formula.expression, scope, { name: oid, self: this.stored(oid, row) }, budget);
    } catch (error) {
      if (!(error instanceof ExpressionFault)) throw error;
      this.faults.set(oid, error.message);
      return undefined;
    }
  }

  /** An item or repeat as expressions see it. As in ODK, an item that is not relevant reads as unanswered. */
  nodes(name: string, from?: Focus): Node[] {
    const target = this.version.logic.named.get(name);
    if (!target) return [];
    const group = this.groupOf(name);
    const own = from && group?.repeating && this.groupOf(from.name) === group;
    // From within a repeat its name still stands for all its rows, which is how they are counted.
    if (isGroup(target)) return this.rowsOf(this.entered(target)).map((row) => ({ text: '', row }));
    const rows = own ? [from.self.row] : this.rows(getOrThrow(this.version.items, target.oid));
    return rows.flatMap((row) => {
      if (this.isRelevant(target.oid, row)) return this.stored(target.oid, row);
      return own || !group?.repeating ? { text: '', row } : [];
    });
  }

  private nodeAt(name: string, row: number): Node[] {
    const target = this.version.logic.named.get(name);
    if (!target || isGroup(target) || !Number.isInteger(row)) return [];
    return this.isRelevant(target.oid, row) ? [this.stored(target.oid, row)] : [];
  }

  private groupOf(name: string): GroupDesign | undefined {
    const target = this.version.logic.named.get(name);
    return !target || isGroup(target) ? target : this.version.logic.items.get(target.oid)?.group;
  }

  /** XPath separates several codes by spaces. */
  private stored(oid: string, row: number): Node {
    const text = this.value(oid, row) ?? '';
    const multiple = this.version.items.get(oid)?.dataType === 'SELECT_MULTIPLE';
    return { text: multiple ? text.replaceAll(',', ' ') : text, row };
  }
}
