import {
  assertObjectType,
  getNamedType,
  getNullableType,
  isLeafType,
  isListType,
  isNonNullType,
  type GraphQLOutputType,
} from 'graphql';
import { mapVisible } from '../../loaders/core/batch.js';
import { isUuid, nodeId, splitNodeId } from '../../loaders/core/ids.js';
import type { Loaders, NodeType } from '../../loaders/loaders.js';
import { ANYWHERE } from '../../permissions/resource.js';
import { attachResource } from '../../permissions/shield/attach-resource.js';
import type { Reference } from '../../services/core/idempotency-keys.js';

/**
 * Returns references to the records in a transaction's result, which may be a record, a list of
 * records or an object that holds them. Everything else is dropped.
 */
export function collectReferences(result: unknown, { nested = false } = {}): Reference[] {
  if (typeof result === 'string') return !nested && isUuid(splitNodeId(result).id) ? [result] : [];
  if (typeof result !== 'object' || result === null) return [];
  if (Array.isArray(result)) return result.flatMap((each) => collectReferences(each, { nested }));
  const { type, id, formId, itemOid, row } = result as Record<string, unknown>;
  if (typeof type === 'string' && typeof id === 'string' && isUuid(id)) return [nodeId({ type, id })];
  if (typeof formId === 'string' && typeof itemOid === 'string' && typeof row === 'number')
    return [{ formId, itemOid, row }];
  return nested ? [] : Object.values(result).flatMap((each) => collectReferences(each, { nested: true }));
}

/**
 * Returns null unless the reference is to a record of this type that the caller may currently read.
 */
async function loadReference(loaders: Loaders, type: string, reference: Reference): Promise<unknown> {
  if (typeof reference !== 'string') return type === 'Coding' ? loaders.coding.byKey(reference) : null;
  switch (type) {
    case 'ID':
      return reference;
    case 'OwnForm':
      return loaders.find('Form', reference);
    case 'Design': {
      const study = await loaders.find('Study', reference);
      return study && loaders.designer.design(study);
    }
    case 'LibraryEntry': {
      const entry = (await loaders.designer.library()).find((each) => nodeId(each) === reference);
      return entry ? attachResource(ANYWHERE, { ...entry, id: reference }) : null;
    }
    default:
      return splitNodeId(reference).type === type ? loaders.find(type as NodeType, reference) : null;
  }
}

/**
 * Rebuilds a mutation's payload by loading its records again. The usual guards then apply to their
 * fields.
 */
export async function replayPayload(
  loaders: Loaders,
  payload: GraphQLOutputType,
  references: Reference[],
): Promise<object> {
  const fields = Object.values(assertObjectType(getNamedType(payload)).getFields()).map(
    async ({ name, type }) => {
      const named = getNamedType(type);
      const found = await mapVisible(references, (reference) =>
        loadReference(loaders, named.name, reference),
      );
      if (!isListType(getNullableType(type))) return [name, found[0] ?? null] as const;
      // A list of scalars, such as recovery codes, is not stored. An empty list would mislead, so
      // it is null.
      return [name, isNonNullType(type) || !isLeafType(named) ? found : null] as const;
    },
  );
  return Object.fromEntries(await Promise.all(fields));
}
