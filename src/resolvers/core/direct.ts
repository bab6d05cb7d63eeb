import { isObjectType, type GraphQLFieldResolver, type GraphQLSchema } from 'graphql';
import { getMetadataStorage } from 'type-graphql';

type Method = (...parameters: unknown[]) => unknown;

/**
 * type-graphql sorts and converts a method's parameters on every call, which took longer than most of our methods do.
 * A field whose method takes only its object, or that and the context, calls it directly instead.
 */
export function callDirectly(schema: GraphQLSchema): GraphQLSchema {
  const { fieldResolvers, objectTypes } = getMetadataStorage();
  for (const { kind, target, methodName, schemaName, params = [], getObjectType } of fieldResolvers) {
    const taken = params
      .toSorted((a, b) => a.index - b.index)
      .map((parameter) => ('propertyName' in parameter && parameter.propertyName ? 'part' : parameter.kind));
    const type = schema.getType(objectTypes.find((each) => each.target === getObjectType?.())?.name ?? '');
    const field = isObjectType(type) ? type.getFields()[schemaName] : undefined;
    if (kind !== 'external' || !field || !['root', 'root,context'].includes(taken.join())) continue;
    const instance = new (target as new () => Record<string, Method>)();
    const method = instance[methodName]?.bind(instance);
    if (!method) continue;
    const resolve: GraphQLFieldResolver<unknown, unknown> = (root, _args, context) => method(root, context);
    field.resolve = resolve;
  }
  return schema;
}
