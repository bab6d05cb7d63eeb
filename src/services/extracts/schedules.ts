import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { ExtractScheduleEntity } from '../../entities/datasets.js';
import { invalidInput, notFound } from '../../errors.js';
import type { ExtractFormat } from '../../formats/extracts/model.js';
import { loadUser } from '../../identity/principals.js';
import { parseUuid } from '../../loaders/core/ids.js';
import type {
  ExtractScheduleRecord,
  SchedulableDatasetRecord,
} from '../../loaders/exchange/extract-schedules.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { requiredText } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { datasetAuditSubject, requireNotRemoved } from '../datasets/define.js';
import { checkTiming, nextRun, type Timing } from './timing.js';

export const MAX_RETENTION_DAYS = 3650;

type ScheduleSettings = Timing & {
  format: ExtractFormat;
  runAs: string;
  retentionDays: number;
  paused: boolean;
};
type ScheduleChanges = { [Name in keyof ScheduleSettings]?: ScheduleSettings[Name] | null };

interface ScheduleRef {
  type: 'ExtractSchedule';
  id: string;
}

const settingsOf = (schedule: ExtractScheduleRecord): ScheduleSettings => {
  const { format, runAs, frequency, day, time, timeZone, retentionDays, nextRunAt } = schedule;
  return { format, runAs, frequency, day, time, timeZone, retentionDays, paused: nextRunAt === null };
};

/** Returns the transaction with that user as its principal, or null if the user may not currently run the dataset. */
export async function transactionAsRunner(
  tx: Transaction,
  userId: string | undefined,
  datasetId: string,
): Promise<Transaction | null> {
  const user = userId === undefined ? null : await loadUser(tx, userId);
  const runnerTx = user && tx.withPrincipal(user);
  const dataset = await runnerTx?.loaders.datasets.byId(datasetId);
  return dataset && runnerTx?.access.can('DATASET_RUN', dataset.resource) ? runnerTx : null;
}

async function requireRunner(
  tx: Transaction,
  given: string,
  dataset: SchedulableDatasetRecord,
): Promise<string> {
  const [user] = await tx.query<{ id: string }>(
    sql`SELECT id FROM users WHERE username = ${requiredText('runAs', given)}`,
  );
  if (user && (await transactionAsRunner(tx, user.id, dataset.id))) return user.id;
  throw invalidInput(
    'INVALID',
    'runAs',
    'runAs must be the username of an active user who sees the dataset and holds DATASET_RUN.',
  );
}

async function checkSettings(tx: Transaction, settings: ScheduleSettings): Promise<void> {
  await checkTiming(tx, settings);
  if (settings.retentionDays < 1 || settings.retentionDays > MAX_RETENTION_DAYS)
    throw invalidInput('INVALID', 'retentionDays', `retentionDays must be from 1 to ${MAX_RETENTION_DAYS}.`);
}

export const scheduleAuditSubject = (
  id: string,
  dataset: SchedulableDatasetRecord,
): Partial<AuditEntryInput> => ({
  ...datasetAuditSubject(dataset),
  subjectId: id,
});

export function createSchedule(
  caller: Caller,
  input: Omit<ScheduleSettings, 'day' | 'paused'> & { datasetId: string; day?: number | null },
): Promise<ScheduleRef> {
  return transact(caller, async (tx) => {
    const { datasetId: givenId, runAs, ...rest } = input;
    const datasetId = parseUuid(givenId, 'Dataset');
    const dataset = datasetId === null ? null : await tx.loaders.extractSchedules.dataset(datasetId);
    if (!dataset) throw notFound('Dataset');
    tx.access.require('EXTRACT_SCHEDULE', dataset.resource);
    requireNotRemoved(dataset);
    const stored = { ...rest, day: rest.day ?? null };
    const settings = { ...stored, runAs, paused: false };
    await checkSettings(tx, settings);
    const id = randomUUID();
    const runnerId = await requireRunner(tx, runAs, dataset);
    const nextRunAt = await nextRun(tx, settings);
    await tx.manager.insert(ExtractScheduleEntity, {
      ...stored,
      id,
      datasetId: dataset.id,
      runnerId,
      nextRunAt,
    });
    const newValue = JSON.stringify({ datasetId: dataset.id, ...settings });
    tx.audit({ ...scheduleAuditSubject(id, dataset), type: 'EXTRACT_SCHEDULE_CREATED', newValue });
    return { type: 'ExtractSchedule', id };
  });
}

async function lockSchedule(tx: Transaction, scheduleId: string): Promise<ExtractScheduleRecord> {
  await tx.query(
    sql`SELECT FROM extract_schedules WHERE id = ${parseUuid(scheduleId, 'ExtractSchedule')} FOR UPDATE`,
  );
  const schedule = await tx.loaders.require('ExtractSchedule', scheduleId);
  tx.access.require('EXTRACT_SCHEDULE', schedule.resource);
  return schedule;
}

export function updateSchedule(
  caller: Caller,
  input: ScheduleChanges & { scheduleId: string },
): Promise<ScheduleRef> {
  return transact(caller, async (tx) => {
    const { scheduleId, ...changes } = input;
    const schedule = await lockSchedule(tx, scheduleId);
    const { id, dataset } = schedule;
    const before = settingsOf(schedule);
    const given = Object.entries<unknown>(changes).filter(([, value]) => value != null);
    // Changing the frequency resets the day, because a day of the week is not a day of the month.
    const day = (changes.frequency ?? before.frequency) === before.frequency ? before.day : null;
    const after: ScheduleSettings = { ...before, day, ...Object.fromEntries(given) };
    await checkSettings(tx, after);
    const { runAs, paused, ...stored } = after;
    const runnerId = runAs === before.runAs ? schedule.runnerId : await requireRunner(tx, runAs, dataset);
    // A run that is due already stays due, unless the timing changed.
    const timingChanged = (['frequency', 'day', 'time', 'timeZone'] as const).some(
      (name) => after[name] !== before[name],
    );
    const nextRunAt = paused
      ? null
      : ((timingChanged ? null : schedule.nextRunAt) ?? (await nextRun(tx, after)));
    if (
      auditChangedSettings(
        tx,
        { ...scheduleAuditSubject(id, dataset), type: 'EXTRACT_SCHEDULE_CHANGED' },
        before,
        after,
      )
    )
      await tx.manager.update(ExtractScheduleEntity, id, { ...stored, runnerId, nextRunAt });
    return schedule;
  });
}

export function deleteSchedule(caller: Caller, { scheduleId }: { scheduleId: string }): Promise<string> {
  return transact(caller, async (tx) => {
    const schedule = await lockSchedule(tx, scheduleId);
    await tx.manager.delete(ExtractScheduleEntity, schedule.id);
    const oldValue = JSON.stringify(settingsOf(schedule));
    tx.audit({
      ...scheduleAuditSubject(schedule.id, schedule.dataset),
      type: 'EXTRACT_SCHEDULE_DELETED',
      oldValue,
    });
    return scheduleId;
  });
}

export async function setNextRunAt(tx: Transaction, id: string, nextRunAt: Date): Promise<void> {
  await tx.manager.update(ExtractScheduleEntity, id, { nextRunAt });
}
