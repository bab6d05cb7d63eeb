import { isIntrospectionType, isObjectType, type GraphQLField, type GraphQLSchema } from 'graphql';
import type { Action } from '../actions.js';

/** Guards a root field by the records that its arguments name, and any other by its object. */
export interface TargetGuard {
  /** With several, one is enough here, and the service requires the one that fits. With none, sign-in is. */
  action?: Action | readonly [Action, ...Action[]];
  /** The arguments or input fields that hold IDs, each with the type that it names. A dot goes into a list. */
  on?: Readonly<Record<string, string>>;
  /** What the service may require besides, depending on the record. */
  also?: readonly Action[];
}

/** An action alone is decided on the `resource` of the object that has the field. */
export type Guard = 'PUBLIC' | 'SIGNED_IN' | Action | TargetGuard;

export interface GuardedField {
  typeName: string;
  coordinate: string;
  field: GraphQLField<unknown, unknown>;
  guard: Guard;
  root: boolean;
}

export function actionsOf(guard: Guard): Action[] {
  if (typeof guard !== 'string') return [guard.action ?? [], guard.also ?? []].flat();
  return guard === 'PUBLIC' || guard === 'SIGNED_IN' ? [] : [guard];
}

/** Every field of every object type. Throws when one has no guard, which keeps the server from starting. */
export function guardedFields(schema: GraphQLSchema): GuardedField[] {
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  const fields = Object.values(schema.getTypeMap())
    .filter(isObjectType)
    .filter((type) => !isIntrospectionType(type))
    .flatMap((type) =>
      Object.values(type.getFields()).map((field) => ({
        typeName: type.name,
        coordinate: `${type.name}.${field.name}`,
        field,
        guard: field.extensions.guard as Guard | undefined,
        root: roots.includes(type),
      })),
    );
  const unguarded = fields.filter(({ guard }) => guard === undefined).map(({ coordinate }) => coordinate);
  if (unguarded.length > 0) throw new Error(`These fields declare no guard: ${unguarded.join(', ')}.`);
  return fields as GuardedField[];
}

/** The schema coordinates that an action guards. */
export const fieldsGuardedBy = (fields: GuardedField[], action: Action): string[] =>
  fields.filter(({ guard }) => actionsOf(guard).includes(action)).map(({ coordinate }) => coordinate);
