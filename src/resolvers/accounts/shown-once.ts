import type { NodeRecord, NodeType } from '../../loaders/loaders.js';
import type { Payload } from '../../schema/core/common.js';
import type { Context } from '../core/context.js';
import { reloadedPayload } from '../core/payload.js';

/** Like `changed`, with the secret that the service gave beside the record. It cannot be read again. */
export async function changedWithSecret<Key extends string, Secret extends string>(
  context: Context,
  key: Key,
  secret: Secret,
  work: Promise<{ type: NodeType; id: string } & Record<Secret, string | null>>,
): Promise<Record<Key, NodeRecord | null> & Record<Secret, string | null> & Payload> {
  const payload = await reloadedPayload(context, key, work);
  const value = payload.userErrors.length > 0 ? null : (await work)[secret];
  return { ...payload, ...({ [secret]: value } as Record<Secret, string | null>) };
}
