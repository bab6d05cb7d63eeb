import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A layer imports only from the layers listed for it.
const foundation = ['permissions', 'entities', 'database', 'identity', 'formats'];
const layers = {
  formats: [],
  entities: ['formats'],
  database: ['entities'],
  permissions: ['entities', 'formats'],
  identity: ['permissions', 'entities', 'database', 'formats'],
  loaders: foundation,
  services: ['loaders', ...foundation],
  jobs: ['services', 'loaders', ...foundation],
  demo: ['services', 'loaders', ...foundation],
  schema: ['services', 'loaders', 'permissions', 'entities', 'formats'],
  resolvers: ['schema', 'services', 'loaders', 'permissions', 'formats'],
  server: ['resolvers', 'schema', 'services', 'loaders', ...foundation],
  cli: ['server', 'jobs', 'demo', 'services', 'loaders', ...foundation],
};

const unguarded = {
  name: 'type-graphql',
  importNames: ['Field', 'FieldResolver', 'Query', 'Mutation', 'Subscription'],
  message: 'Use the decorators of schema/decorators.ts, which demand a guard and a description.',
};

// An area may share a layer's name, as services/jobs does, so an import counts only if it climbs out of the layer.
const layerRules = Object.entries(layers).flatMap(([layer, allowed]) =>
  [1, 2, 3, 4].map((depth) => {
    const others = Object.keys(layers).filter((other) => other !== layer && !allowed.includes(other));
    const regex = `^(\\.\\./){${depth}}(${others.join('|')})/`;
    const patterns = [{ regex, message: `Not an import for ${layer}/.` }];
    return {
      files: [`src/${layer}/${'*/'.repeat(depth - 1)}**`],
      ignores: ['src/schema/decorators.ts'],
      rules: { 'no-restricted-imports': ['error', { paths: [unguarded], patterns }] },
    };
  }),
);

export default defineConfig(
  { ignores: ['dist', 'examples/dist', 'examples/src/api/generated.ts'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'] } },
  { files: ['public/**', 'test/browser/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.ts', 'public/*.ts', 'examples/**/*.{ts,tsx}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // Entities and GraphQL types are classes only to carry decorators. Plain rows stand in for them by design.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-misused-spread': 'off',
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['examples/**/*.{ts,tsx}'],
    rules: {
      // React's event handlers are one-line arrows.
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  { files: ['test/**/*.ts', '*.ts'], extends: [typescript.configs.recommended] },
  layerRules,
);
