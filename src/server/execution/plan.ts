import {
  getNullableType,
  GraphQLBoolean,
  GraphQLID,
  GraphQLString,
  isAbstractType,
  isLeafType,
  isListType,
  isNonNullType,
  type FieldNode,
  type GraphQLAbstractType,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLLeafType,
  type GraphQLObjectType,
  type GraphQLOutputType,
} from 'graphql';
import { collectSubfields } from 'graphql/execution/collectFields.js';
import { getFieldDef, type ExecutionContext } from 'graphql/execution/execute.js';
import type { Resource } from '../../permissions/resource.js';
import type { RuleDecisionCache } from '../../permissions/shield/clearances.js';
import { SHORTCUTS } from '../../permissions/shield/shortcuts.js';

type Resolver = GraphQLFieldResolver<unknown, unknown> | undefined;

/** An output type, taken apart once. One of the last four is set. */
export interface Shape {
  required: boolean;
  /** The `typeof` of the values that its scalar would hand back unchanged. */
  asItIs: string | undefined;
  leaf: GraphQLLeafType | undefined;
  item: Shape | undefined;
  abstract: GraphQLAbstractType | undefined;
  object: GraphQLObjectType | undefined;
}

export interface Step {
  key: string;
  parent: GraphQLObjectType;
  field: GraphQLField<unknown, unknown>;
  nodes: readonly [FieldNode, ...FieldNode[]];
  shape: Shape;
  guarded: Resolver;
  /** For an object on which all the plan's rules are cleared. */
  cleared: Resolver;
  /** The same, if it takes no arguments and has no parameter for `info`. */
  direct: ((source: unknown, args: object, context: unknown) => unknown) | undefined;
  below: Map<GraphQLObjectType, Plan>;
}

/** What a selection asks of one type. */
export interface Plan {
  steps: Step[];
  rules: string[];
  /** An alias may be `__proto__`, which only an object without a prototype can hold. */
  bare: boolean;
  /** The last that cleared all its rules. */
  clearedBy: RuleDecisionCache | undefined;
  clearedFor: Resource | undefined;
}

const AS_IT_IS = new Map<GraphQLOutputType, string>([
  [GraphQLString, 'string'],
  [GraphQLID, 'string'],
  [GraphQLBoolean, 'boolean'],
]);

const shapes = new WeakMap<GraphQLOutputType, Shape>();

function shapeOf(given: GraphQLOutputType): Shape {
  const known = shapes.get(given);
  if (known) return known;
  const type = getNullableType(given);
  const required = isNonNullType(given);
  const shape: Shape = {
    required,
    asItIs: AS_IT_IS.get(type),
    leaf: undefined,
    item: undefined,
    abstract: undefined,
    object: undefined,
  };
  if (isLeafType(type)) shape.leaf = type;
  else if (isListType(type)) shape.item = shapeOf(type.ofType);
  else if (isAbstractType(type)) shape.abstract = type;
  else shape.object = type;
  shapes.set(given, shape);
  return shape;
}

export function planOf(
  { schema }: ExecutionContext,
  parent: GraphQLObjectType,
  selected: Map<string, readonly FieldNode[]>,
): Plan {
  const [steps, rules] = [[] as Step[], new Set<string>()];
  for (const [key, nodes] of selected as Map<string, Step['nodes']>) {
    const field = getFieldDef(schema, parent, nodes[0]);
    if (!field) continue;
    const guarded = field.resolve;
    const shortcut = guarded && SHORTCUTS.get(guarded);
    if (shortcut) rules.add(shortcut.rule);
    const cleared = shortcut ? shortcut.resolve : guarded;
    const direct = cleared?.length === 3 && field.args.length === 0 ? (cleared as Step['direct']) : undefined;
    steps.push({
      key,
      parent,
      field,
      nodes,
      shape: shapeOf(field.type),
      guarded,
      cleared,
      direct,
      below: new Map(),
    });
  }
  return {
    steps,
    rules: [...rules],
    bare: selected.has('__proto__'),
    clearedBy: undefined,
    clearedFor: undefined,
  };
}

export function planBelow(context: ExecutionContext, step: Step, type: GraphQLObjectType): Plan {
  let plan = step.below.get(type);
  if (!plan) {
    const { schema, fragments, variableValues } = context;
    plan = planOf(context, type, collectSubfields(schema, fragments, variableValues, type, step.nodes));
    step.below.set(type, plan);
  }
  return plan;
}
