import type { GraphQLFieldResolver } from 'graphql';

type Resolver = GraphQLFieldResolver<unknown, unknown>;

export interface FastPath {
  rule: string;
  /** The unguarded resolver. Undefined for a field that uses the default resolver. */
  resolve: Resolver | undefined;
}

/**
 * Maps a guarded resolver to its rule and unguarded resolver. The executor uses it to check the `RuleDecisionCache`
 * once per object instead of once per field.
 */
export const FAST_PATHS = new WeakMap<Resolver, FastPath>();
