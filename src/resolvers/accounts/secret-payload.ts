import type { NodeRecord, NodeType } from '../../loaders/loaders.js';
import type { Payload } from '../../schema/core/common.js';
import type { Context } from '../core/context.js';
import { reloadedPayload } from '../core/payload.js';

/** Builds a `reloadedPayload`, and adds the secret that the service returned. The secret cannot be read again later. */
export async function reloadedPayloadWithSecret<Key extends string, Secret extends string>(
  context: Context,
  key: Key,
  secret: Secret,
  work: Promise<{ type: NodeType; id: string } & Record<Secret, string | null>>,
): Promise<Record<Key, NodeRecord | null> & Record<Secret, string | null> & Payload> {
  const payload = await reloadedPayload(context, key, work);
  const value = payload.userErrors.length > 0 ? null : (await work)[secret];
  return { ...payload, ...({ [secret]: value } as Record<Secret, string | null>) };
}
