import type { GraphQLFieldResolver } from 'graphql';

type Resolver = GraphQLFieldResolver<unknown, unknown>;

export interface Shortcut {
  rule: string;
  /** Undefined for a field that is read straight from its object. */
  resolve: Resolver | undefined;
}

/**
 * By guarded resolver: what it calls once the request's `Clearances` allow `rule` on the object. So an executor can
 * ask once for each object, not for each field.
 */
export const SHORTCUTS = new WeakMap<Resolver, Shortcut>();
