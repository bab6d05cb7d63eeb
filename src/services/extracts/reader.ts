import type { ItemPlacement } from '../../entities/files.js';
import { readableItemsOf } from '../../loaders/exchange/dataset-rows.js';
import type { DatasetRowData, DatasetTable } from '../../loaders/exchange/dataset-tables.js';
import type { DatasetView } from '../../loaders/exchange/dataset-view.js';
import { withTags } from '../../permissions/resource.js';
import { getOrThrow } from '../../util/maps.js';
import type { GenerationContext } from '../files/generate.js';
import type { JobRun } from '../jobs/job.js';

interface SiteContents {
  participantIds: Set<string>;
  /** Maps each set of readable item OIDs to the event and form that it applies to. */
  masks: Map<ReadonlySet<string>, [eventOid: string, formOid: string]>;
}

/** Reads an extract's rows from its snapshot, while tracking the job's progress and what the file contains. */
export class ExtractReader {
  private readonly sites = new Map<string | null, SiteContents>();
  private done = 0;
  private total = 0;

  constructor(
    readonly job: JobRun,
    readonly generation: GenerationContext,
    readonly view: DatasetView,
  ) {}

  /** Adds a table's rows to the progress total. Call it for every table before reading any. */
  async addToProgressTotal(table?: DatasetTable, passes = 1): Promise<void> {
    this.total += passes * (await this.generation.tx.loaders.datasets.rows.count(this.view, table));
  }

  async *batches(
    table?: DatasetTable,
  ): AsyncGenerator<{ data: DatasetRowData; readable: ReadonlySet<string> }[]> {
    for await (const batch of this.generation.tx.loaders.datasets.rows.stream(this.view, table)) {
      yield batch.map((data) => {
        const readable = readableItemsOf(this.view, data);
        const site = this.sites.get(data.siteId) ?? { participantIds: new Set(), masks: new Map() };
        this.sites.set(data.siteId, site);
        site.participantIds.add(data.participantId);
        if (data.formId !== null) site.masks.set(readable, [data.eventOid, data.formOid]);
        return { data, readable };
      });
      await this.job.progress((this.done += batch.length), this.total);
    }
  }

  get participantCount(): number {
    return [...this.sites.values()].reduce((sum, { participantIds }) => sum + participantIds.size, 0);
  }

  /**
   * Records what the file contains. It runs once at the end, since recording each value would cost more than writing
   * it.
   */
  recordContents(): void {
    const { contents, tx, environment } = this.generation;
    for (const [siteId, { participantIds, masks }] of this.sites) {
      const participants = [...participantIds].map((id) => ({ id, siteId }));
      const placements = [...masks].flatMap(([mask, form]) =>
        [...mask].map((oid): ItemPlacement => [...form, oid]),
      );
      for (const action of ['PARTICIPANT_VIEW', 'EVENT_VIEW'] as const)
        for (const participant of participants) contents.record(action, participant);
      for (const action of ['FORM_READ', 'EXTRACT_MANAGE'] as const)
        contents.recordEach(action, participants, placements);
    }
    // The data dictionary describes an item even if nobody has answered it.
    for (const [formOid, { placements, itemOids }] of this.view.forms) {
      for (const itemOid of itemOids) {
        const [eventOid] =
          [...placements].find(([, { items }]) =>
            tx.access.can('FORM_READ', withTags(environment.resource, getOrThrow(items, itemOid).accessTags)),
          ) ?? [];
        if (eventOid !== undefined) contents.record('FORM_READ', null, [eventOid, formOid, itemOid]);
      }
    }
  }
}
