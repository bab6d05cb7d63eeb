import type { Action } from '../../permissions/actions.js';
import type { Guard } from '../../permissions/shield/guard.js';
import type { DesignPayload } from '../../schema/studies/design.js';
import type { Edited } from '../../services/design/edit.js';
import type { Context } from '../core/context.js';
import { toPayload } from '../core/payload.js';

export const designing = (action: Action): Guard => ({ action, on: { studyId: 'Study' } });

export async function designed(context: Context, work: Promise<Edited>): Promise<DesignPayload> {
  const { edited, userErrors } = await toPayload('edited', work);
  return {
    design: edited && (await context.loaders.designer.design(edited.study)),
    warnings: edited?.warnings ?? [],
    userErrors,
  };
}
