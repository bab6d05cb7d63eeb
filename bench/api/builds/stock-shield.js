import { createRequire } from 'node:module';
import { generateShield } from '../../../dist/permissions/shield/rules.js';

// From the product's folder, since the peers bring another copy of graphql.
const { applyMiddleware } = createRequire(new URL('../../../package.json', import.meta.url))(
  'graphql-middleware',
);

export const protectSchema = (schema) => ({
  schema: applyMiddleware(schema, generateShield(schema)),
  prepare: () => undefined,
});
