import {
  defaultFieldResolver,
  isAbstractType,
  TypeInfo,
  visit,
  visitWithTypeInfo,
  type DocumentNode,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
} from 'graphql';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { Action } from '../actions.js';
import { dependsOnState } from '../gates.js';
import type { RuleDecisionCache, RuleEvaluator } from './clearances.js';
import { actionsOf, guardedFields, type GuardedField } from './guard.js';
import { generateShield, ruleName, type Guarded, type RuleContext } from './rules.js';
import { SHORTCUTS } from './shortcuts.js';

export interface ShieldContext extends RuleContext {
  readonly clearances: RuleDecisionCache;
}

type Resolve = GraphQLFieldResolver<Guarded, ShieldContext, unknown>;
type Middleware = (resolve: Resolve, ...call: Parameters<Resolve>) => Promise<unknown>;

interface FastRule {
  name: string;
  /** Empty for a public or signed-in rule. */
  actions: Action[];
  middleware: Middleware;
}

export interface ProtectedSchema {
  schema: GraphQLSchema;
  /** Runs the rules that an operation uses, once for each role and tag. Without it, every field runs in full. */
  prepare(document: DocumentNode, context: ShieldContext): Promise<void>;
}

const PASSED = Symbol('passed');

const mayBeFast = ({ guard, root }: GuardedField): boolean => !root && !actionsOf(guard).some(dependsOnState);

function rulesUsed(schema: GraphQLSchema, document: DocumentNode, fast: Map<string, FastRule>): FastRule[] {
  const used = new Map<string, FastRule>();
  const types = new TypeInfo(schema);
  const Field = ({ name }: { name: { value: string } }): void => {
    const parent = types.getParentType();
    if (!parent) return;
    for (const type of isAbstractType(parent) ? schema.getPossibleTypes(parent) : [parent]) {
      const rule = fast.get(`${type.name}.${name.value}`);
      if (rule) used.set(rule.name, rule);
    }
  };
  visit(document, visitWithTypeInfo(types, { Field }));
  return [...used.values()];
}

async function learn({ name, actions, middleware }: FastRule, context: ShieldContext): Promise<void> {
  const probe: RuleEvaluator = async (resource) =>
    (await middleware(() => PASSED, { resource }, {}, context, {} as GraphQLResolveInfo)) === PASSED;
  if (actions.length === 0) return context.clearances.learnUnconditional(name, probe);
  // What the admin column allows is not a role's doing, and must not be remembered as one's.
  if (actions.some((action) => context.caller?.holdsAsAdmin(action, UNTAGGED_ONLY))) return;
  return context.clearances.learn(name, probe);
}

/**
 * Puts shield's middleware in front of every resolver, in place, so that no open copy of the schema remains.
 * Shield costs several promises a field; a field that it has cleared in advance skips them.
 */
export function protect(schema: GraphQLSchema): ProtectedSchema {
  const middlewares = generateShield(schema).generate(schema) as Record<string, Record<string, Middleware>>;
  const fast = new Map<string, FastRule>();

  for (const guarded of guardedFields(schema)) {
    const middleware = middlewares[guarded.typeName]?.[guarded.field.name];
    if (!middleware) throw new Error(`graphql-shield generated nothing for ${guarded.coordinate}.`);
    const resolve: Resolve = guarded.field.resolve ?? defaultFieldResolver;
    let wrapped: Resolve = (...call) => middleware(resolve, ...call);
    if (mayBeFast(guarded)) {
      const name = ruleName(guarded);
      fast.set(guarded.coordinate, {
        name,
        middleware,
        actions: actionsOf(guarded.guard),
      });
      wrapped = (parent, args, context, info) =>
        context.clearances.allows(name, parent.resource)
          ? resolve(parent, args, context, info)
          : middleware(resolve, parent, args, context, info);
      SHORTCUTS.set(wrapped as GraphQLFieldResolver<unknown, unknown>, {
        rule: name,
        resolve: guarded.field.resolve,
      });
    }
    guarded.field.resolve = wrapped as GraphQLFieldResolver<unknown, unknown>;
    if (guarded.typeName === schema.getSubscriptionType()?.name) {
      // graphql-middleware would leave this open, and guard only the events.
      const subscribe: Resolve = guarded.field.subscribe ?? defaultFieldResolver;
      const guardedSubscribe: Resolve = (...call) => middleware(subscribe, ...call);
      guarded.field.subscribe = guardedSubscribe as GraphQLFieldResolver<unknown, unknown>;
    }
  }

  const plans = new WeakMap<DocumentNode, FastRule[]>();
  return {
    schema,
    async prepare(document, context) {
      const rules = plans.get(document) ?? rulesUsed(schema, document, fast);
      plans.set(document, rules);
      await Promise.all(rules.map((rule) => learn(rule, context)));
    },
  };
}
