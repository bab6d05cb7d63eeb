import type { Selection } from '../../entities/datasets.js';
import { InvalidInputError, type ValidationIssue } from '../../errors.js';
import { nodeId, uuidsIn } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Transaction } from '../core/transaction.js';

export type SelectionInput = { [Part in keyof Selection]?: Selection[Part] | null };

/** What the caller may not see is refused in the same words as what does not exist. */
export async function checkSelection(
  tx: Transaction,
  environment: EnvironmentRecord,
  given: SelectionInput | null | undefined,
): Promise<Selection> {
  const { design, forms } = await tx.loaders.datasets.view({ environment, selection: {} });
  const sites = new Set((await tx.loaders.sites.of(environment)).map(nodeId));
  const mistakes: ValidationIssue[] = [];

  function part<T>(
    name: keyof Selection,
    list: T[] | null | undefined,
    known: (each: T) => boolean,
    what: string,
  ): T[] | undefined {
    const refuse = (message: string, ...below: number[]): void =>
      void mistakes.push({ code: 'INVALID', field: ['selection', name, ...below], message });
    if (list?.length === 0) refuse(`${name} must not be empty. Leave it out to select all.`);
    const index = list?.findIndex((each) => !known(each)) ?? -1;
    if (index >= 0) refuse(`Each of ${name} must be ${what}.`, index);
    return list ? [...new Map(list.map((each) => [JSON.stringify(each), each])).values()] : undefined;
  }

  const siteIds = part('siteIds', given?.siteIds, (id) => sites.has(id), 'one of your sites');
  const selection: Selection = {
    eventOids: part('eventOids', given?.eventOids, (oid) => design.events.has(oid), 'an event of the study'),
    formOids: part('formOids', given?.formOids, (oid) => forms.has(oid), 'a form that you may extract'),
    items: part(
      'items',
      given?.items?.map(({ formOid, itemOid }) => ({ formOid, itemOid })),
      ({ formOid, itemOid }) => forms.get(formOid)?.itemOids.has(itemOid) === true,
      'an item that you may read, and no contact item',
    ),
    siteIds: siteIds && uuidsIn(siteIds, 'Site'),
    participantStatuses: part(
      'participantStatuses',
      given?.participantStatuses,
      (status) => status !== 'REMOVED',
      'AVAILABLE or SIGNED',
    ),
    eventStatuses: part('eventStatuses', given?.eventStatuses, () => true, 'a status'),
    formStatuses: part('formStatuses', given?.formStatuses, () => true, 'a status'),
  };
  if (mistakes.length > 0) throw new InvalidInputError(mistakes);
  return selection;
}

/** For the audit trail: the same text for the same selection, however PostgreSQL has ordered its keys. */
export const selectionText = (selection: Selection): string =>
  JSON.stringify(selection, [...Object.keys(selection).sort(), 'formOid', 'itemOid']);
