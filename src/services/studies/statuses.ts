import type { EnvironmentStatus, SiteStatus } from '../../entities/enums.js';
import { invalidInput } from '../../errors.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { SiteRecord } from '../../loaders/studies/sites.js';
import { applyDeferred } from '../alignment/apply-deferred.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { optionalText } from '../core/input.js';
import { lockEnvironment } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { updateEnvironmentRow, updateSiteRow } from '../core/study-store.js';
import { transact, type Transaction } from '../core/transaction.js';

/**
 * Locks an environment exclusively and reloads it. Waits for clinical writes in progress, and blocks new ones until
 * the commit.
 */
export async function lockWholeEnvironment(
  tx: Transaction,
  environmentId: string,
): Promise<EnvironmentRecord> {
  await lockEnvironment(tx, (await tx.loaders.require('Environment', environmentId)).id, { exclusive: true });
  return tx.loaders.require('Environment', environmentId);
}

/** Locks a site's whole environment and reloads the site. `entry` is the base for audit entries about the site. */
export async function lockSite(
  tx: Transaction,
  siteId: string,
): Promise<{ site: SiteRecord; entry: AuditEntryInput }> {
  const { environmentId } = await tx.loaders.require('Site', siteId);
  const { studyId } = await lockWholeEnvironment(tx, nodeId({ type: 'Environment', id: environmentId }));
  const site = await tx.loaders.require('Site', siteId);
  return { site, entry: { type: 'SITE_SETTING', studyId, environmentId, subjectId: site.id } };
}

export function changeEnvironmentStatus(
  caller: Caller,
  input: { environmentId: string; status: EnvironmentStatus; reason?: string | null },
): Promise<EnvironmentRecord> {
  return transact(caller, async (tx) => {
    const environment = await lockWholeEnvironment(tx, input.environmentId);
    tx.access.require('ENVIRONMENT_CHANGE_STATUS', environment.resource);
    if (environment.designId === null && input.status !== 'DESIGN' && input.status !== 'ARCHIVED') {
      throw invalidInput('INVALID', 'status', 'Publish the study to this environment first.');
    }
    const { id: environmentId, studyId } = environment;
    const entry: AuditEntryInput = {
      type: 'ENVIRONMENT_STATUS',
      studyId,
      environmentId,
      reason: optionalText('reason', input.reason),
    };
    const changes = auditChangedSettings(tx, entry, environment, { status: input.status });
    if (changes) await updateEnvironmentRow(tx, environmentId, changes);
    await applyDeferred(tx, { environmentId });
    return environment;
  });
}

export function changeSiteStatus(
  caller: Caller,
  input: { siteId: string; status: SiteStatus; reason?: string | null },
): Promise<SiteRecord> {
  return transact(caller, async (tx) => {
    const { site, entry } = await lockSite(tx, input.siteId);
    tx.access.require('ENVIRONMENT_CHANGE_STATUS', site.resource);
    const changes = auditChangedSettings(
      tx,
      { ...entry, reason: optionalText('reason', input.reason) },
      site,
      {
        status: input.status,
      },
    );
    if (changes) await updateSiteRow(tx, site.id, changes);
    await applyDeferred(tx, { environmentId: site.environmentId });
    return site;
  });
}
