// A rule, fitted to a published design.
import type { Design } from '../design/design.js';
import { UNTAGGED_ONLY } from '../design/tags.js';
import { parseValue } from '../values.js';
import { checkBlinding } from './blinding.js';
import { parseExpression, referencesIn, type Expression } from './expression.js';
import { RuleFault, type Destination, type RuleAction, type RuleSource } from './model.js';
import { resolve, resolveItems, tagsOf, type Reference } from './references.js';

/** One action, on one thing. */
export interface Step {
  /** Stored with what the step did. It stays the same when a rule's wording or expression is changed. */
  key: string;
  action: RuleAction;
  destination?: Destination;
  /** What it queries, shows, hides or writes. A mail has none. */
  output?: Reference;
  value?: Expression;
}

/** A rule at one of the places in the design that its target names. */
export interface Assignment {
  target: Reference;
  /** By their paths in the rule's expressions. */
  references: ReadonlyMap<string, Reference>;
  /** The target too, since that it changed, and its rows, show in what the rule does. */
  inputs: Reference[];
  steps: Step[];
}

export interface BoundRule {
  source: RuleSource;
  condition: Expression;
  assignments: Assignment[];
}

function insertion(design: Design, target: Reference, { oid, value }: Destination): Reference {
  const [output] = resolve(design, oid, target);
  if (!output.item) throw new RuleFault(`${oid} is an event. An EventAction sets its date.`, oid);
  if (output.item.calculation || output.item.dataType === 'FILE')
    throw new RuleFault(`${oid} is calculated or holds a file, so a rule cannot write it.`, oid);
  if (output.form.consent) throw new RuleFault(`${oid} is on a consent form, which no rule fills in.`, oid);
  const { fault } = parseValue(output.item, value ?? null);
  if (fault) throw new RuleFault(`The Value for ${oid} ${fault}.`, oid);
  return output;
}

function visit(design: Design, target: Reference, { oid }: Destination): Reference {
  const [output] = resolve(design, oid, target);
  if (!output.item && output.property === 'STARTDATE' && output.event.kind === 'VISIT') return output;
  throw new RuleFault(`${oid} is no visit, so a rule cannot schedule it.`, oid);
}

function displayed(design: Design, target: Reference, { oid }: Destination): Reference[] {
  const outputs = resolveItems(design, oid, target);
  const beside = (each: Reference): boolean =>
    !!each.item &&
    !!target.item &&
    each.form === target.form &&
    (each.occurrence ?? target.occurrence) === target.occurrence;
  if (outputs.every(beside)) return outputs;
  throw new RuleFault(`${oid} is not on the form of the target, so a rule cannot show or hide it.`, oid);
}

function stepsOf(design: Design, target: Reference, action: RuleAction): Omit<Step, 'key'>[] {
  const { kind, destinations } = action;
  if (kind === 'EMAIL' || kind === 'NOTIFICATION') return [{ action }];
  if (kind === 'QUERY') {
    if (target.item || target.property !== 'STATUS') return [{ action, output: target }];
    throw new RuleFault('A query is about an item or a date, so its target cannot be a status.');
  }
  return destinations.flatMap((destination): Omit<Step, 'key'>[] => {
    if (kind === 'SHOW' || kind === 'HIDE')
      return displayed(design, target, destination).map((output) => ({ action, destination, output }));
    const { expression, value: text = '' } = destination;
    const value: Expression =
      expression === undefined ? { type: 'text', text } : parseExpression(expression, 'value');
    const output = (kind === 'INSERT' ? insertion : visit)(design, target, destination);
    return [{ action, destination, output, value }];
  });
}

function assign(design: Design, source: RuleSource, condition: Expression, target: Reference): Assignment {
  const counts = new Map<string, number>();
  const steps = source.actions
    .flatMap((action) => stepsOf(design, target, action))
    .map((step) => {
      const { action, output, destination } = step;
      const name = [action.kind, action.when, destination && (output?.item?.oid ?? output?.event.oid)].join(
        ' ',
      );
      counts.set(name, (counts.get(name) ?? 0) + 1);
      return { ...step, key: `${name} ${String(counts.get(name))}` };
    });
  const references = new Map<string, Reference>();
  const note = (expression: Expression, part?: string): void => {
    for (const path of referencesIn(expression)) references.set(path, resolve(design, path, target, part)[0]);
  };
  note(condition, source.expression);
  for (const { value, destination } of steps) if (value) note(value, destination?.expression);
  const assignment = { target, references, inputs: [target, ...references.values()], steps };
  checkBlinding(source, assignment);
  return assignment;
}

/** A rule that names what the design lacks, or would reveal something restricted, gives its fault instead. */
export function bindRule(design: Design, source: RuleSource): BoundRule | RuleFault {
  try {
    const condition = parseExpression(source.expression, 'condition');
    const targets = resolve(design, source.target, undefined);
    return {
      source,
      condition,
      assignments: targets.map((target) => assign(design, source, condition, target)),
    };
  } catch (error) {
    if (error instanceof RuleFault) return error;
    throw error;
  }
}

/** The tags that someone needs to read all of these. */
export function tagsOfAll(references: readonly Reference[]): readonly string[] {
  const tags = [...new Set(references.flatMap(tagsOf))];
  return tags.length > 0 ? tags : UNTAGGED_ONLY;
}

export const inputsOf = ({ assignments }: BoundRule): Reference[] =>
  assignments.flatMap(({ inputs }) => inputs);

/** What the record of a rule's work speaks of. */
export const inputsAndOutputs = (rule: BoundRule): Reference[] => [
  ...inputsOf(rule),
  ...rule.assignments.flatMap(({ steps }) => steps.flatMap(({ output }) => output ?? [])),
];
