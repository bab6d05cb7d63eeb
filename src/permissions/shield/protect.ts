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
import { FAST_PATHS } from './fast-paths.js';
import { actionsOf, guardedFields, type GuardedField } from './guard.js';
import type { RuleDecisionCache, RuleEvaluator } from './rule-decision-cache.js';
import { generateShield, ruleName, type GuardedObject, type RuleContext } from './rules.js';

export interface ShieldContext extends RuleContext {
  readonly ruleDecisions: RuleDecisionCache;
}

type Resolve = GraphQLFieldResolver<GuardedObject, ShieldContext, unknown>;
type Middleware = (resolve: Resolve, ...call: Parameters<Resolve>) => Promise<unknown>;

interface CacheableRule {
  name: string;
  /** Empty for a public or signed-in rule. */
  actions: Action[];
  middleware: Middleware;
}

export interface ProtectedSchema {
  schema: GraphQLSchema;
  /**
   * Warms the request's `RuleDecisionCache` by running each rule that the operation uses once per role and tag. If this
   * is not called, every field goes through graphql-shield.
   */
  prepare(document: DocumentNode, context: ShieldContext): Promise<void>;
}

const PASSED = Symbol('passed');

const isCacheable = ({ guard, root }: GuardedField): boolean =>
  !root && !actionsOf(guard).some(dependsOnState);

function findRulesUsed(
  schema: GraphQLSchema,
  document: DocumentNode,
  cacheableRules: Map<string, CacheableRule>,
): CacheableRule[] {
  const used = new Map<string, CacheableRule>();
  const types = new TypeInfo(schema);
  const Field = ({ name }: { name: { value: string } }): void => {
    const parent = types.getParentType();
    if (!parent) return;
    for (const type of isAbstractType(parent) ? schema.getPossibleTypes(parent) : [parent]) {
      const rule = cacheableRules.get(`${type.name}.${name.value}`);
      if (rule) used.set(rule.name, rule);
    }
  };
  visit(document, visitWithTypeInfo(types, { Field }));
  return [...used.values()];
}

async function warmCache(
  { name, actions, middleware }: CacheableRule,
  context: ShieldContext,
): Promise<void> {
  const evaluate: RuleEvaluator = async (resource) =>
    (await middleware(() => PASSED, { resource }, {}, context, {} as GraphQLResolveInfo)) === PASSED;
  if (actions.length === 0) return context.ruleDecisions.warmUnconditional(name, evaluate);
  // The cache is keyed by grant, so a result that comes from the admin column must not be stored in it.
  if (actions.some((action) => context.caller?.holdsAsAdmin(action, UNTAGGED_ONLY))) return;
  return context.ruleDecisions.warm(name, evaluate);
}

/**
 * Wraps every resolver in graphql-shield's middleware. It changes the schema in place, so that no unguarded copy
 * remains. The middleware costs several promises per field, so a field skips it when its rule is cached as allowed.
 */
export function protectSchema(schema: GraphQLSchema): ProtectedSchema {
  const middlewares = generateShield(schema).generate(schema) as Record<string, Record<string, Middleware>>;
  const cacheableRules = new Map<string, CacheableRule>();

  for (const guarded of guardedFields(schema)) {
    const middleware = middlewares[guarded.typeName]?.[guarded.field.name];
    if (!middleware) throw new Error(`graphql-shield generated nothing for ${guarded.coordinate}.`);
    const resolve: Resolve = guarded.field.resolve ?? defaultFieldResolver;
    let wrapped: Resolve = (...call) => middleware(resolve, ...call);
    if (isCacheable(guarded)) {
      const name = ruleName(guarded);
      cacheableRules.set(guarded.coordinate, {
        name,
        middleware,
        actions: actionsOf(guarded.guard),
      });
      wrapped = (parent, args, context, info) =>
        context.ruleDecisions.allows(name, parent.resource)
          ? resolve(parent, args, context, info)
          : middleware(resolve, parent, args, context, info);
      FAST_PATHS.set(wrapped as GraphQLFieldResolver<unknown, unknown>, {
        rule: name,
        resolve: guarded.field.resolve,
      });
    }
    guarded.field.resolve = wrapped as GraphQLFieldResolver<unknown, unknown>;
    if (guarded.typeName === schema.getSubscriptionType()?.name) {
      // graphql-middleware would guard only the events, and leave `subscribe` itself unguarded.
      const subscribe: Resolve = guarded.field.subscribe ?? defaultFieldResolver;
      const guardedSubscribe: Resolve = (...call) => middleware(subscribe, ...call);
      guarded.field.subscribe = guardedSubscribe as GraphQLFieldResolver<unknown, unknown>;
    }
  }

  const rulesByDocument = new WeakMap<DocumentNode, CacheableRule[]>();
  return {
    schema,
    async prepare(document, context) {
      const rules = rulesByDocument.get(document) ?? findRulesUsed(schema, document, cacheableRules);
      rulesByDocument.set(document, rules);
      await Promise.all(rules.map((rule) => warmCache(rule, context)));
    },
  };
}
