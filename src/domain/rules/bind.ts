// Binds a rule to a published design: resolves its paths to items and events, and validates its actions.
import type { Design } from '../design/design.js';
import { UNTAGGED_ONLY } from '../design/tags.js';
import { parseValue } from '../values.js';
import { checkBlinding } from './blinding.js';
import { parseExpression, referencesIn, type Expression } from './expression.js';
import { RuleError, type Destination, type RuleAction, type RuleSource } from './model.js';
import { resolvePath, resolveItemOrGroup, tagsOf, type Reference } from './references.js';

/** One action applied to one destination. An action with several destinations has a step for each. */
export interface RuleStep {
  /** Identifies the step in `rule_effects`. It stays the same when the rule's wording or expression changes. */
  key: string;
  action: RuleAction;
  destination?: Destination;
  /** The item or event that the step queries, shows, hides or writes. Undefined for an email. */
  output?: Reference;
  value?: Expression;
}

/** A rule bound to one match of its target. The target `SYSBP` has one for each event and form with that item. */
export interface Assignment {
  target: Reference;
  /** The items and events that the rule's expressions read, keyed by the path as written. */
  references: ReadonlyMap<string, Reference>;
  /** `references` plus the target, because the rule's actions reveal that the target changed and which rows it has. */
  inputs: Reference[];
  steps: RuleStep[];
}

export interface BoundRule {
  source: RuleSource;
  condition: Expression;
  assignments: Assignment[];
}

function resolveInsertOutput(design: Design, target: Reference, { oid, value }: Destination): Reference {
  const [output] = resolvePath(design, oid, target);
  if (!output.item) throw new RuleError(`${oid} is an event. An EventAction sets its date.`, oid);
  if (output.item.calculation || output.item.dataType === 'FILE')
    throw new RuleError(`${oid} is calculated or holds a file, so a rule cannot write it.`, oid);
  if (output.form.consent) throw new RuleError(`${oid} is on a consent form, which no rule fills in.`, oid);
  const { problem } = parseValue(output.item, value ?? null);
  if (problem) throw new RuleError(`The Value for ${oid} ${problem}.`, oid);
  return output;
}

function resolveVisitOutput(design: Design, target: Reference, { oid }: Destination): Reference {
  const [output] = resolvePath(design, oid, target);
  if (!output.item && output.property === 'STARTDATE' && output.event.kind === 'VISIT') return output;
  throw new RuleError(`${oid} is not a visit, so a rule cannot schedule it.`, oid);
}

function resolveDisplayOutputs(design: Design, target: Reference, { oid }: Destination): Reference[] {
  const outputs = resolveItemOrGroup(design, oid, target);
  const isOnTargetForm = (each: Reference): boolean =>
    !!each.item &&
    !!target.item &&
    each.form === target.form &&
    (each.occurrence ?? target.occurrence) === target.occurrence;
  if (outputs.every(isOnTargetForm)) return outputs;
  throw new RuleError(`${oid} is not on the form of the target, so a rule cannot show or hide it.`, oid);
}

function buildSteps(design: Design, target: Reference, action: RuleAction): Omit<RuleStep, 'key'>[] {
  const { kind, destinations } = action;
  if (kind === 'EMAIL' || kind === 'NOTIFICATION') return [{ action }];
  if (kind === 'QUERY') {
    if (target.item || target.property !== 'STATUS') return [{ action, output: target }];
    throw new RuleError('A query is about an item or a date, so its target cannot be a status.');
  }
  return destinations.flatMap((destination): Omit<RuleStep, 'key'>[] => {
    if (kind === 'SHOW' || kind === 'HIDE')
      return resolveDisplayOutputs(design, target, destination).map((output) => ({
        action,
        destination,
        output,
      }));
    const { expression, value: text = '' } = destination;
    const value: Expression =
      expression === undefined ? { type: 'text', text } : parseExpression(expression, 'value');
    const output = (kind === 'INSERT' ? resolveInsertOutput : resolveVisitOutput)(
      design,
      target,
      destination,
    );
    return [{ action, destination, output, value }];
  });
}

function bindToTarget(
  design: Design,
  source: RuleSource,
  condition: Expression,
  target: Reference,
): Assignment {
  const counts = new Map<string, number>();
  const steps = source.actions
    .flatMap((action) => buildSteps(design, target, action))
    .map((step) => {
      const { action, output, destination } = step;
      const name = [action.kind, action.when, destination && (output?.item?.oid ?? output?.event.oid)].join(
        ' ',
      );
      counts.set(name, (counts.get(name) ?? 0) + 1);
      return { ...step, key: `${name} ${String(counts.get(name))}` };
    });
  const references = new Map<string, Reference>();
  const collectReferences = (expression: Expression, part?: string): void => {
    for (const path of referencesIn(expression))
      references.set(path, resolvePath(design, path, target, part)[0]);
  };
  collectReferences(condition, source.expression);
  for (const { value, destination } of steps) if (value) collectReferences(value, destination?.expression);
  const assignment = { target, references, inputs: [target, ...references.values()], steps };
  checkBlinding(source, assignment);
  return assignment;
}

/** Returns (does not throw) a `RuleError` if the rule is invalid for the design or would reveal restricted data. */
export function bindRule(design: Design, source: RuleSource): BoundRule | RuleError {
  try {
    const condition = parseExpression(source.expression, 'condition');
    const targets = resolvePath(design, source.target, undefined);
    return {
      source,
      condition,
      assignments: targets.map((target) => bindToTarget(design, source, condition, target)),
    };
  } catch (error) {
    if (error instanceof RuleError) return error;
    throw error;
  }
}

/** Returns the tags that a user needs in order to read all of the references. */
export function tagsOfAll(references: readonly Reference[]): readonly string[] {
  const tags = [...new Set(references.flatMap(tagsOf))];
  return tags.length > 0 ? tags : UNTAGGED_ONLY;
}

export const inputsOf = ({ assignments }: BoundRule): Reference[] =>
  assignments.flatMap(({ inputs }) => inputs);

/** Returns everything that a rule reads or acts on. Its activity entries can reveal any of these. */
export const inputsAndOutputs = (rule: BoundRule): Reference[] => [
  ...inputsOf(rule),
  ...rule.assignments.flatMap(({ steps }) => steps.flatMap(({ output }) => output ?? [])),
];
