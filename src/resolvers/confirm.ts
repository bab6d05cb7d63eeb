import { defaultFieldResolver, type GraphQLSchema } from 'graphql';
import { unauthenticated } from '../errors.js';
import type { Context } from './context.js';

/** A mutation's guard may run for a caller who is only presumed, since it only reads. The mutation may not. */
export function confirmBeforeMutations(schema: GraphQLSchema): void {
  for (const field of Object.values(schema.getMutationType()?.getFields() ?? {})) {
    const resolve = field.resolve ?? defaultFieldResolver;
    field.resolve = async (parent, args, context: Context, info): Promise<unknown> => {
      if (context.presumption && !(await context.presumption.holds())) throw unauthenticated();
      return resolve(parent, args, context, info);
    };
  }
}
