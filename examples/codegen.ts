import type { CodegenConfig } from '@graphql-codegen/cli';

export default {
  schema: '../schema.graphql',
  documents: 'src/**/*.graphql',
  generates: {
    'src/api/generated.ts': {
      plugins: ['typescript-operations', 'typed-document-node'],
      config: {
        useTypeImports: true,
        // Apollo Client asks for __typename on every object.
        nonOptionalTypename: true,
        skipTypeNameForRoot: true,
        scalars: { Date: 'string', DateTime: 'string' },
      },
    },
  },
} satisfies CodegenConfig;
