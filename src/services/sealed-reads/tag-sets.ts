// The tags of the items that each kind of table, file or rule can show. They come from the design alone.
import type { Design, PlacedForm } from '../../domain/design/design.js';
import type { DesignedTable } from '../../domain/design/model.js';
import { inputsAndOutputs, type BoundRule } from '../../domain/rules/bind.js';
import { tagsOf } from '../../domain/rules/references.js';
import type { ItemPlacement } from '../../entities/files.js';
import { itemOidsOf, type DatasetTable } from '../../loaders/exchange/dataset-tables.js';
import type { DatasetView } from '../../loaders/exchange/dataset-view.js';
import type { ReviewTableRecord } from '../../loaders/review/review-tables.js';
import type { TagSets } from './recorder.js';

export const tagSetsOfForm = (form: PlacedForm): TagSets =>
  [form, ...form.items.values()].map(({ accessTags }) => accessTags);

export const tagSetsOfDesign = ({ events }: Design): TagSets =>
  [...events.values()].flatMap(({ forms }) => [...forms.values()].flatMap(tagSetsOfForm));

export const tagSetsOfPlacements = ({ events }: Design, placements: readonly ItemPlacement[]): TagSets =>
  placements.flatMap(([eventOid, formOid, itemOid]) => {
    const item = events.get(eventOid)?.forms.get(formOid)?.items.get(itemOid);
    return item ? [item.accessTags] : [];
  });

export const tagSetsOfColumns = (design: Design, table: DesignedTable): TagSets =>
  tagSetsOfPlacements(
    design,
    (design.source.tables?.[table] ?? []).map(({ eventOid, formOid, itemOid }) => [
      eventOid,
      formOid,
      itemOid,
    ]),
  );

export const tagSetsOfReviewTable = ({ design, eventOids, columns }: ReviewTableRecord): TagSets =>
  tagSetsOfPlacements(
    design,
    eventOids.flatMap((rowEvent) =>
      columns.map(({ eventOid, formOid, itemOid }): ItemPlacement => [
        eventOid ?? rowEvent,
        formOid,
        itemOid,
      ]),
    ),
  );

export function tagSetsOfDatasetTable(view: DatasetView, table: DatasetTable): TagSets {
  const { formOid = '' } = table;
  const eventOids = [...(view.forms.get(formOid)?.placements.keys() ?? [])];
  return tagSetsOfPlacements(
    view.design,
    eventOids.flatMap((eventOid) =>
      itemOidsOf(table).map((itemOid): ItemPlacement => [eventOid, formOid, itemOid]),
    ),
  );
}

/**
 * Returns a single set, because a rule's results are shown only to users who may read all of its inputs and outputs.
 */
export const tagSetsOfRule = (rule: BoundRule): TagSets => [
  [...new Set(inputsAndOutputs(rule).flatMap(tagsOf))],
];
