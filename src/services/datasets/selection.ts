import type { Selection } from '../../entities/datasets.js';
import { InvalidInputError, type ValidationIssue } from '../../errors.js';
import { nodeId, parseUuids } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Transaction } from '../core/transaction.js';

export type SelectionInput = { [Part in keyof Selection]?: Selection[Part] | null };

/** Validates a selection. A site, form or item that the caller may not see gets the same error as a nonexistent one. */
export async function checkSelection(
  tx: Transaction,
  environment: EnvironmentRecord,
  given: SelectionInput | null | undefined,
): Promise<Selection> {
  const { design, forms } = await tx.loaders.datasets.view({ environment, selection: {} });
  const sites = new Set((await tx.loaders.sites.of(environment)).map(nodeId));
  const issues: ValidationIssue[] = [];

  function checkList<T>(
    name: keyof Selection,
    list: T[] | null | undefined,
    isKnown: (each: T) => boolean,
    expectation: string,
  ): T[] | undefined {
    const addIssue = (message: string, ...path: number[]): void =>
      void issues.push({ code: 'INVALID', field: ['selection', name, ...path], message });
    if (list?.length === 0) addIssue(`${name} must not be empty. Leave it out to select all.`);
    const index = list?.findIndex((each) => !isKnown(each)) ?? -1;
    if (index >= 0) addIssue(`Each of ${name} must be ${expectation}.`, index);
    return list ? [...new Map(list.map((each) => [JSON.stringify(each), each])).values()] : undefined;
  }

  const siteIds = checkList('siteIds', given?.siteIds, (id) => sites.has(id), 'one of your sites');
  const selection: Selection = {
    eventOids: checkList(
      'eventOids',
      given?.eventOids,
      (oid) => design.events.has(oid),
      'an event of the study',
    ),
    formOids: checkList('formOids', given?.formOids, (oid) => forms.has(oid), 'a form that you may extract'),
    items: checkList(
      'items',
      given?.items?.map(({ formOid, itemOid }) => ({ formOid, itemOid })),
      ({ formOid, itemOid }) => forms.get(formOid)?.itemOids.has(itemOid) === true,
      'an item that you may read, and no contact item',
    ),
    siteIds: siteIds && parseUuids(siteIds, 'Site'),
    participantStatuses: checkList(
      'participantStatuses',
      given?.participantStatuses,
      (status) => status !== 'REMOVED',
      'AVAILABLE or SIGNED',
    ),
    eventStatuses: checkList('eventStatuses', given?.eventStatuses, () => true, 'a status'),
    formStatuses: checkList('formStatuses', given?.formStatuses, () => true, 'a status'),
  };
  if (issues.length > 0) throw new InvalidInputError(issues);
  return selection;
}

/** Serializes a selection for the audit trail. The keys are sorted, because PostgreSQL may reorder them. */
export const selectionText = (selection: Selection): string =>
  JSON.stringify(selection, [...Object.keys(selection).sort(), 'formOid', 'itemOid']);
