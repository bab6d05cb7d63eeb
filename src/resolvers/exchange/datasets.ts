import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { mapVisible } from '../../loaders/core/batch.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type { DatasetRowRecord } from '../../loaders/exchange/dataset-rows.js';
import {
  allowedDatasetActions,
  type DatasetRecord,
  type DatasetTableRecord,
} from '../../loaders/exchange/datasets.js';
import type { ExtractRecord } from '../../loaders/exchange/extracts.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Action } from '../../permissions/actions.js';
import type { GuardedObject } from '../../permissions/shield/rules.js';
import { ActionEnum } from '../../schema/access/access.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  DatasetColumn,
  DatasetRowConnection,
  DatasetTable,
  DatasetTableArgs,
} from '../../schema/exchange/dataset-tables.js';
import {
  Dataset,
  DatasetConnection,
  DatasetCreateInput,
  DatasetPageArgs,
  DatasetPayload,
  DatasetRemovalInput,
  DatasetSelection,
  DatasetUpdateInput,
} from '../../schema/exchange/datasets.js';
import { Extract } from '../../schema/exchange/extracts.js';
import { Environment } from '../../schema/studies/studies.js';
import { createDataset, setDatasetRemoved, updateDataset } from '../../services/datasets/define.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

const on = { datasetId: 'Dataset' };

@Resolver(() => Dataset)
export class DatasetResolver {
  @FieldResolver(() => ID, { guard: 'DATASET_VIEW', description: "The dataset's ID." })
  id(@Root() dataset: DatasetRecord): string {
    return nodeId(dataset);
  }

  @FieldResolver(() => [ActionEnum], {
    guard: 'DATASET_VIEW',
    description: 'What the caller may do with this dataset now.',
  })
  allowedActions(@Root() dataset: DatasetRecord, @Ctx() { access }: Context): Action[] {
    return allowedDatasetActions(access, dataset);
  }

  @FieldResolver(() => DatasetSelection, {
    guard: 'DATASET_VIEW',
    description: 'The data that the dataset selects.',
  })
  async selection(
    @Root() { selection, resource }: DatasetRecord,
    @Ctx() { loaders }: Context,
  ): Promise<DatasetSelection & GuardedObject> {
    const sites = selection.siteIds && (await mapVisible(selection.siteIds, (id) => loaders.sites.byId(id)));
    return { ...selection, siteIds: sites?.map(nodeId), resource };
  }

  @FieldResolver(() => [DatasetTable], {
    guard: 'DATASET_RUN',
    nullable: true,
    description: "A preview: the tables that the caller's extract would hold now.",
  })
  async tables(
    @Root() dataset: DatasetRecord,
    @Args(() => DatasetTableArgs) { name }: DatasetTableArgs,
    @Ctx() { loaders }: Context,
  ): Promise<DatasetTableRecord[]> {
    return (await loaders.datasets.tables(dataset)).filter((table) => name == null || table.name === name);
  }

  @FieldResolver(() => [Extract], {
    guard: 'EXTRACT_MANAGE',
    nullable: true,
    description:
      "The dataset's extracts that the caller may read in full, whoever generated them, newest first.",
  })
  extracts(@Root() dataset: DatasetRecord, @Ctx() { loaders }: Context): Promise<ExtractRecord[]> {
    return loaders.extracts.of(dataset);
  }

  @Mutation(() => DatasetPayload, {
    guard: { action: 'DATASET_CREATE', on: { environmentId: 'Environment' } },
    description: "Creates a dataset. A site role's dataset is listed only at its sites, and to study roles.",
  })
  datasetCreate(
    @Arg('input', () => DatasetCreateInput) input: DatasetCreateInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataset'> {
    return reloadedPayload(context, 'dataset', createDataset(context, input));
  }

  @Mutation(() => DatasetPayload, {
    guard: { action: 'DATASET_EDIT', on, also: ['DATASET_REMOVE'] },
    description:
      "Changes a dataset. Changing another user's dataset also needs DATASET_REMOVE at every site where it is listed.",
  })
  datasetUpdate(
    @Arg('input', () => DatasetUpdateInput) input: DatasetUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataset'> {
    return reloadedPayload(context, 'dataset', updateDataset(context, input));
  }

  @Mutation(() => DatasetPayload, {
    guard: { action: 'DATASET_REMOVE', on },
    description:
      "Removes a dataset. Removing another user's dataset needs the action at every site where it is listed.",
  })
  datasetRemove(
    @Arg('input', () => DatasetRemovalInput) input: DatasetRemovalInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataset'> {
    return reloadedPayload(context, 'dataset', setDatasetRemoved(context, input, true));
  }

  @Mutation(() => DatasetPayload, {
    guard: { action: 'DATASET_REMOVE', on },
    description: 'Restores a removed dataset.',
  })
  datasetRestore(
    @Arg('input', () => DatasetRemovalInput) input: DatasetRemovalInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataset'> {
    return reloadedPayload(context, 'dataset', setDatasetRemoved(context, input, false));
  }
}

@Resolver(() => DatasetTable)
export class DatasetTableResolver {
  @FieldResolver(() => [DatasetColumn], {
    guard: 'DATASET_RUN',
    description: "The table's columns, without the items that the caller may not read at any site.",
  })
  columns(@Root() { columns, resource }: DatasetTableRecord): (DatasetColumn & GuardedObject)[] {
    return columns.map((column) => ({ ...column, resource }));
  }

  @FieldResolver(() => DatasetRowConnection, {
    guard: 'DATASET_RUN',
    description: "The table's rows, ordered by participant ID, then event, form and row.",
  })
  rows(
    @Root() table: DatasetTableRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<DatasetRowRecord>> {
    return loaders.datasets.rows.page(table.view, table, request);
  }
}

@Resolver(() => Environment)
export class DatasetListResolver {
  @FieldResolver(() => DatasetConnection, {
    guard: 'DATASET_VIEW',
    nullable: true,
    description: "The study-wide datasets and those of the caller's sites, by name.",
  })
  datasets(
    @Root() environment: EnvironmentRecord,
    @Args(() => DatasetPageArgs) request: DatasetPageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<DatasetRecord>> {
    return loaders.datasets.page(environment, request);
  }
}
