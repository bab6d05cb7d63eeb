import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { violatesConstraint } from '../../database/statements.js';
import { DatasetEntity } from '../../entities/datasets.js';
import { invalidInput } from '../../errors.js';
import { parseUuid } from '../../loaders/core/ids.js';
import { datasetRequirements, type DatasetRecord } from '../../loaders/exchange/datasets.js';
import { resourceAtSite } from '../../loaders/studies/at-site.js';
import type { Action } from '../../permissions/actions.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { checkVersion, optionalText, requiredName } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { checkSelection, selectionText, type SelectionInput } from './selection.js';

const MAX_NAME_LENGTH = 200;

interface DatasetRef {
  type: 'Dataset';
  id: string;
}

interface DatasetDefinition {
  name?: string | null;
  description?: string | null;
  selection?: SelectionInput | null;
}

function rethrowDuplicateName(error: unknown): never {
  throw violatesConstraint(error, 'datasets_name')
    ? invalidInput(
        'DUPLICATE',
        'name',
        'Its owner has a dataset of this name already, which may be a removed one.',
      )
    : error;
}

export const datasetAuditSubject = ({
  id,
  environment,
}: Pick<DatasetRecord, 'id' | 'environment'>): Partial<AuditEntryInput> => ({
  studyId: environment.studyId,
  environmentId: environment.id,
  subjectId: id,
});

export function requireNotRemoved({ removed }: { removed: boolean }): void {
  if (removed) throw invalidInput('INVALID', 'datasetId', 'The dataset is removed. Restore it first.');
}

async function lockDataset(tx: Transaction, datasetId: string, action: Action): Promise<DatasetRecord> {
  await tx.query(sql`SELECT FROM datasets WHERE id = ${parseUuid(datasetId, 'Dataset')} FOR NO KEY UPDATE`);
  const dataset = await tx.loaders.require('Dataset', datasetId);
  for (const requirement of datasetRequirements(tx.access, dataset, action))
    tx.access.require(...requirement);
  return dataset;
}

export function createDataset(
  caller: Caller,
  input: DatasetDefinition & { environmentId: string },
): Promise<DatasetRef> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('DATASET_CREATE', environment.resource);
    const name = requiredName('name', input.name, MAX_NAME_LENGTH);
    const description = optionalText('description', input.description);
    const selection = await checkSelection(tx, environment, input.selection);
    const ownerId = tx.principal.id;
    if (ownerId === null) throw new Error('A dataset belongs to a user.');

    const studyWide = tx.access.can('DATASET_CREATE', resourceAtSite(environment, null));
    const sites = (await tx.loaders.sites.of(environment)).filter((site) =>
      tx.access.can('DATASET_CREATE', site.resource),
    );
    const id = randomUUID();
    const homeSiteIds = studyWide ? null : sites.map((site) => site.id);
    await tx.manager
      .insert(DatasetEntity, {
        id,
        environmentId: environment.id,
        ownerId,
        name,
        description,
        selection,
        homeSiteIds,
        removed: false,
        version: 1,
      })
      .catch(rethrowDuplicateName);
    const subject = datasetAuditSubject({ id, environment });
    tx.audit({ ...subject, type: 'DATASET_CREATED', newValue: name });
    auditChangedSettings(
      tx,
      { ...subject, type: 'DATASET_CHANGED' },
      { description: null, selection: '{}' },
      { description, selection: selectionText(selection) },
    );
    return { type: 'Dataset', id };
  });
}

export function updateDataset(
  caller: Caller,
  input: DatasetDefinition & { datasetId: string; expectedVersion?: number | null },
): Promise<DatasetRef> {
  return transact(caller, async (tx) => {
    const dataset = await lockDataset(tx, input.datasetId, 'DATASET_EDIT');
    requireNotRemoved(dataset);
    checkVersion(dataset, input.expectedVersion);
    const next = {
      name: input.name === undefined ? dataset.name : requiredName('name', input.name, MAX_NAME_LENGTH),
      description:
        input.description === undefined
          ? dataset.description
          : optionalText('description', input.description),
      selection:
        input.selection === undefined
          ? dataset.selection
          : await checkSelection(tx, dataset.environment, input.selection),
    };
    const toAuditValues = ({ name, description, selection }: typeof next) => ({
      name,
      description,
      selection: selectionText(selection),
    });
    if (
      auditChangedSettings(
        tx,
        { ...datasetAuditSubject(dataset), type: 'DATASET_CHANGED' },
        toAuditValues(dataset),
        toAuditValues(next),
      )
    )
      await tx.manager
        .update(DatasetEntity, dataset.id, { ...next, version: dataset.version + 1 })
        .catch(rethrowDuplicateName);
    return dataset;
  });
}

export function setDatasetRemoved(
  caller: Caller,
  input: { datasetId: string; reason?: string | null },
  removed: boolean,
): Promise<DatasetRef> {
  return transact(caller, async (tx) => {
    const dataset = await lockDataset(tx, input.datasetId, 'DATASET_REMOVE');
    const reason = optionalText('reason', input.reason);
    if (dataset.removed === removed)
      throw invalidInput(
        'INVALID',
        'datasetId',
        `The dataset is ${removed ? 'removed already' : 'not removed'}.`,
      );
    await tx.manager.update(DatasetEntity, dataset.id, { removed });
    tx.audit({
      ...datasetAuditSubject(dataset),
      type: 'DATASET_REMOVED',
      oldValue: String(!removed),
      newValue: String(removed),
      reason,
    });
    return dataset;
  });
}
