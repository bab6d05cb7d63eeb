import { isJsonObject } from '../../util/json.js';

const APOLLO_FORMAT = 'apollo-persisted-query-manifest';

function manifestEntries(file: Record<string, unknown>): [unknown, unknown][] {
  if (file.format !== APOLLO_FORMAT) return Object.entries(file);
  if (file.version !== 1 || !Array.isArray(file.operations))
    throw new Error('An Apollo manifest must have "version": 1 and a list of "operations".');
  return file.operations.map((each: unknown) => (isJsonObject(each) ? [each.id, each.body] : [null, null]));
}

/** Reads Apollo's persisted-query manifest, or GraphQL Code Generator's map from hashes to documents. */
export function readManifest(text: string): { id: string; source: string }[] {
  const file: unknown = JSON.parse(text.replace(/^\uFEFF/, ''));
  if (!isJsonObject(file)) throw new Error('It must hold a JSON object.');
  return manifestEntries(file).map(([id, source], index) => {
    if (typeof id === 'string' && typeof source === 'string') return { id, source };
    throw new Error(`Entry ${index + 1} must have an ID and an operation, both as text.`);
  });
}
