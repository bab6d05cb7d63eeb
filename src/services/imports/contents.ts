import type { Design } from '../../domain/design/design.js';
import type { FilePlacement } from '../../entities/files.js';
import type { ImportRow } from '../../formats/imports/row.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { withTags } from '../../permissions/resource.js';
import type { Transaction } from '../core/transaction.js';
import { storePlacements } from './store.js';

/** Collects which items an import's file holds. `ImportAccessLoaders` uses them to authorize its digest and log. */
export class ImportContents {
  private readonly formsByEvent = new Map<string, Set<string>>();
  private filePlacements: FilePlacement[] | null = null;

  constructor(readonly design: Design) {}

  /**
   * Declares that the file holds values of these items only. Take the items from a mapping, never from the cells:
   * otherwise, whether the digest is shown would reveal which items were answered.
   */
  setFilePlacements(placements: FilePlacement[] | null): void {
    this.filePlacements = placements;
  }

  /** Yields the rows unchanged, and records which forms they target. */
  async *trackForms(rows: AsyncIterable<ImportRow>): AsyncGenerator<ImportRow> {
    for await (const row of rows) {
      const { event, form } = row;
      if (event && form && this.design.events.get(event.oid)?.forms.has(form.oid))
        this.formsByEvent.set(event.oid, (this.formsByEvent.get(event.oid) ?? new Set()).add(form.oid));
      yield row;
    }
  }

  /**
   * Stores the collected items. The log counts as holding every item of the targeted forms that the importer may read,
   * because a row's outcome can depend on any of them.
   */
  async store(tx: Transaction, importId: string, { resource }: EnvironmentRecord): Promise<void> {
    const readable = [...this.formsByEvent].flatMap(([eventOid, formOids]) =>
      [...formOids].flatMap((formOid) =>
        [...(this.design.events.get(eventOid)?.forms.get(formOid)?.items.values() ?? [])]
          .filter(({ accessTags }) => tx.access.can('FORM_READ', withTags(resource, accessTags)))
          .map(({ oid }): FilePlacement => [eventOid, formOid, oid]),
      ),
    );
    await storePlacements(tx, importId, this.filePlacements, readable);
  }
}
