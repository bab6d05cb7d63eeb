import { buildSubgraphSchema } from '@apollo/subgraph';
import {
  assertInterfaceType,
  assertObjectType,
  assertUnionType,
  extendSchema,
  graphqlSync,
  parse,
  printSchema,
  type GraphQLSchema,
} from 'graphql';
import type { NodeRecord } from '../loaders/loaders.js';
import type { Guard } from '../permissions/shield/guard.js';
import type { Context } from '../resolvers/core/context.js';

const LINK = '@link(url: "https://specs.apollo.dev/federation/v2.5", import: ["@key", "@shareable"])';

/** Apollo's library checks the subgraph, and writes it as composition expects. The URL is a name, and is not fetched. */
function subgraphSdl(schema: GraphQLSchema, entities: string[]): string {
  const typeDefs = parse(
    `
    extend schema ${LINK}
    ${printSchema(schema)}
    ${entities.map((name) => `extend type ${name} @key(fields: "id")`).join('\n')}`.replace(
      /^type PageInfo /m,
      '$&@shareable ',
    ),
  );
  const { data } = graphqlSync({ schema: buildSubgraphSchema({ typeDefs }), source: '{ _service { sdl } }' });
  return (data as { _service: { sdl: string } })._service.sdl;
}

/**
 * Reads only the representation's key. Its other fields come from the caller, and are not trusted.
 */
function findEntity(context: Context, representation: unknown): Promise<NodeRecord | null> | null {
  const { __typename: type, id } = representation as Record<string, unknown>;
  return typeof type === 'string' && typeof id === 'string' ? context.locate(type, id) : null;
}

/** Adds federation's fields to the schema before it is protected, so that shield guards them like any other. */
export const federationExtension =
  (openSchema: boolean) =>
  (plain: GraphQLSchema): GraphQLSchema => {
    const entities = plain
      .getPossibleTypes(assertInterfaceType(plain.getType('Node')))
      .map(({ name }) => name);
    const schema = extendSchema(
      plain,
      parse(`
        scalar _Any
        union _Entity = ${entities.join(' | ')}
        type _Service { "The schema, with its keys." sdl: String! }
        extend type Query {
          "For a gateway: what \`node\` gives for each key." _entities(representations: [_Any!]!): [_Entity]!
          "For a gateway: this subgraph." _service: _Service!
        }`),
    );
    function defineField(
      type: string,
      name: string,
      guard: Guard,
      resolve: (args: never, context: Context) => unknown,
    ): void {
      Object.assign(assertObjectType(schema.getType(type)).getFields()[name] ?? {}, {
        extensions: { guard },
        resolve: (_parent: unknown, args: never, context: Context) => resolve(args, context),
      });
    }

    const sdl = subgraphSdl(plain, entities);
    const serviceGuard = openSchema ? 'PUBLIC' : 'SIGNED_IN';
    defineField('Query', '_service', serviceGuard, () => ({}));
    defineField('_Service', 'sdl', serviceGuard, () => sdl);
    const nodeGuard = plain.getQueryType()?.getFields().node?.extensions.guard as Guard;
    defineField(
      'Query',
      '_entities',
      nodeGuard,
      ({ representations }: { representations: unknown[] }, context) =>
        representations.map((representation) => findEntity(context, representation)),
    );
    assertUnionType(schema.getType('_Entity')).resolveType = (record: NodeRecord) => record.type;
    return schema;
  };
