import { randomUUID } from 'node:crypto';
import { violatesConstraint } from '../../database/statements.js';
import { SiteEntity } from '../../entities/studies.js';
import { invalidInput } from '../../errors.js';
import type { SiteRecord } from '../../loaders/studies/sites.js';
import { applyDeferred } from '../alignment/apply-deferred.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import {
  ifGiven,
  MAX_NAME_LENGTH,
  optionalCount,
  optionalText,
  requiredName,
  requiredReason,
} from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { insertSiteRow, updateSiteRow } from '../core/study-store.js';
import { transact, type Transaction } from '../core/transaction.js';
import type { EnvironmentRef } from './create.js';
import { lockSite, lockWholeEnvironment } from './statuses.js';

export type SiteDetails = Pick<
  SiteEntity,
  'expectedEnrolment' | 'timeZone' | 'city' | 'region' | 'postalCode' | 'country'
>;

/** Inserts and audits a site without checking permissions, and returns its ID. Sites are listed in the order added. */
export async function addSite(
  tx: Transaction,
  { id: environmentId, studyId }: EnvironmentRef,
  { oid, name, ...details }: Pick<SiteEntity, 'oid' | 'name'> & Partial<SiteDetails>,
): Promise<string> {
  const id = randomUUID();
  const position = await tx.manager.countBy(SiteEntity, { environmentId });
  await insertSiteRow(tx, {
    ...details,
    id,
    environmentId,
    oid,
    name,
    status: 'AVAILABLE',
    position,
  });
  tx.audit({ type: 'SITE_ADDED', studyId, environmentId, subjectId: id, field: oid, newValue: name });
  return id;
}

/** Loads the distinct sites of a `siteIds` input. Throws if the list is empty or a site is not found. */
export async function requireSites(tx: Transaction, ids: string[]): Promise<SiteRecord[]> {
  if (ids.length === 0) throw invalidInput('INVALID', 'siteIds', 'siteIds must name a site, or be left out.');
  return Promise.all([...new Set(ids)].map((id) => tx.loaders.require('Site', id)));
}

type SiteRequest = { [Name in keyof SiteDetails | 'name']?: SiteEntity[Name] | null };

function validateTimeZone(given: string | null): string | null {
  const zone = optionalText('timeZone', given);
  try {
    if (zone !== null) new Intl.DateTimeFormat('en', { timeZone: zone });
    return zone;
  } catch {
    throw invalidInput('INVALID', 'timeZone', 'timeZone must be an IANA time zone, such as Europe/Berlin.');
  }
}

function validateDetails(input: SiteRequest): Partial<SiteDetails> {
  const addressField = (field: 'city' | 'region' | 'postalCode' | 'country'): string | null | undefined =>
    ifGiven(input[field], (text) => optionalText(field, text, MAX_NAME_LENGTH));
  return {
    expectedEnrolment: ifGiven(input.expectedEnrolment, (count) =>
      optionalCount('expectedEnrolment', count, 0),
    ),
    timeZone: ifGiven(input.timeZone, validateTimeZone),
    city: addressField('city'),
    region: addressField('region'),
    postalCode: addressField('postalCode'),
    country: addressField('country'),
  };
}

export function createSite(
  caller: Caller,
  input: SiteRequest & { environmentId: string; oid: string },
): Promise<{ type: 'Site'; id: string }> {
  return transact(caller, async (tx) => {
    const environment = await lockWholeEnvironment(tx, input.environmentId);
    tx.access.require('SITE_ADD', environment.resource);
    if (!/^[A-Za-z0-9][\w.-]{0,19}$/.test(input.oid))
      throw invalidInput('INVALID', 'oid', 'oid must be at most 20 letters, digits or _ . -');
    const site = {
      ...validateDetails(input),
      oid: input.oid,
      name: requiredName('name', input.name, MAX_NAME_LENGTH),
    };
    const id = await addSite(tx, environment, site).catch((error: unknown) => {
      throw violatesConstraint(error, 'sites_oid')
        ? invalidInput('DUPLICATE', 'oid', 'The environment has a site with this code.')
        : error;
    });
    return { type: 'Site', id };
  });
}

export function updateSite(caller: Caller, input: SiteRequest & { siteId: string }): Promise<SiteRecord> {
  return transact(caller, async (tx) => {
    const { site, entry } = await lockSite(tx, input.siteId);
    tx.access.require('SITE_EDIT', site.resource);
    const name = ifGiven(input.name, (text) => requiredName('name', text, MAX_NAME_LENGTH));
    const changes = auditChangedSettings(tx, entry, site, { ...validateDetails(input), name });
    if (changes) await updateSiteRow(tx, site.id, changes);
    return site;
  });
}

/** Removes or restores a site. A removed site's data become read-only, for its staff and for study roles. */
export function setSiteRemoved(
  caller: Caller,
  input: { siteId: string; reason: string },
  removed: boolean,
): Promise<SiteRecord> {
  return transact(caller, async (tx) => {
    const { site, entry } = await lockSite(tx, input.siteId);
    tx.access.require('SITE_REMOVE', site.resource);
    const reason = requiredReason('reason', input.reason, `${removed ? 'Removing' : 'Restoring'} a site`);
    const changes = auditChangedSettings(tx, { ...entry, reason }, site, { removed });
    if (!changes)
      throw invalidInput('INVALID', 'siteId', `The site is ${removed ? 'removed already' : 'not removed'}.`);
    await updateSiteRow(tx, site.id, changes);
    if (!removed) await applyDeferred(tx, { environmentId: site.environmentId });
    return site;
  });
}
