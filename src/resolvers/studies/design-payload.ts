import type { Action } from '../../permissions/actions.js';
import type { Guard } from '../../permissions/shield/guard.js';
import type { DesignPayload } from '../../schema/studies/design.js';
import type { DesignEditResult } from '../../services/design/edit.js';
import type { Context } from '../core/context.js';
import { toPayload } from '../core/payload.js';

/** Builds the guard of a mutation that needs `action` on the study in its input's `studyId`. */
export const studyGuard = (action: Action): Guard => ({ action, on: { studyId: 'Study' } });

/** Awaits a design edit, and builds its payload with the reloaded design. */
export async function toDesignPayload(
  context: Context,
  work: Promise<DesignEditResult>,
): Promise<DesignPayload> {
  const { edited, userErrors } = await toPayload('edited', work);
  return {
    design: edited && (await context.loaders.designer.design(edited.study)),
    warnings: edited?.warnings ?? [],
    userErrors,
  };
}
