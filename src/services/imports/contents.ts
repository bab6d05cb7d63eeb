import type { Design } from '../../domain/design/design.js';
import type { FilePlacement } from '../../entities/files.js';
import type { ImportRow } from '../../formats/imports/row.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { withTags } from '../../permissions/resource.js';
import type { Transaction } from '../core/transaction.js';
import { storePlacements } from './store.js';

/** What an import's file holds. Its digest and its log are decided on this: see `ImportAccessLoaders`. */
export class ImportContents {
  private readonly formsByEvent = new Map<string, Set<string>>();
  private filePlacements: FilePlacement[] | null = null;

  constructor(readonly design: Design) {}

  /**
   * Declares that the file holds no values but these items'. Take them from a mapping and never from the cells, or
   * whether the digest is shown would tell which items were answered.
   */
  holdsOnly(placements: FilePlacement[] | null): void {
    this.filePlacements = placements;
  }

  /** Passes the rows on, and notes the forms that they go into. */
  async *noting(rows: AsyncIterable<ImportRow>): AsyncGenerator<ImportRow> {
    for await (const row of rows) {
      const { event, form } = row;
      if (event && form && this.design.events.get(event.oid)?.forms.has(form.oid))
        this.formsByEvent.set(event.oid, (this.formsByEvent.get(event.oid) ?? new Set()).add(form.oid));
      yield row;
    }
  }

  /** A row's outcome can depend on any item of its form that the importer may read. */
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
