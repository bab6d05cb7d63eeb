import { createRequire } from 'node:module';

// From the product's folder, since the peers bring another copy of graphql.
export const { execute: executeOperation } = createRequire(new URL('../../../package.json', import.meta.url))(
  'graphql',
);
