import sql from 'sql-template-tag';
import { ExtractScheduleRunEntity } from '../../entities/datasets.js';
import { InvalidInputError } from '../../errors.js';
import type { ExtractScheduleRecord } from '../../loaders/exchange/extract-schedules.js';
import { OPERATOR } from '../../permissions/principal.js';
import { SYSTEM_ACTOR } from '../core/audit-entry.js';
import type { Runtime } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { enqueue } from '../jobs/queue.js';
import { EXTRACT } from './run.js';
import { scheduleAuditSubject, transactionAsRunner, setNextRunAt } from './schedules.js';
import { nextRun } from './timing.js';

async function queueScheduledExtract(
  tx: Transaction,
  schedule: ExtractScheduleRecord,
): Promise<{ jobId: string } | { failure: string }> {
  const { runnerId, runAs, dataset, format, retentionDays } = schedule;
  const runnerTx = await transactionAsRunner(tx, runnerId, dataset.id);
  if (!runnerTx)
    return { failure: `${runAs} is deactivated, or no longer holds DATASET_RUN for this dataset.` };
  try {
    const job = await enqueue(runnerTx, EXTRACT, {
      datasetId: dataset.id,
      environmentId: dataset.environment.id,
      format,
      retentionDays,
    });
    return { jobId: job.id };
  } catch (error) {
    if (error instanceof InvalidInputError) return { failure: error.message };
    throw error;
  }
}

/**
 * Starts the next due schedule, and returns false if none is due. The job, the record of the run and the next due date
 * are committed together, under the schedule's lock.
 */
async function startNextDue(tx: Transaction): Promise<boolean> {
  const [due] = await tx.query<{ id: string; nextRunAt: Date }>(sql`
    SELECT id, next_run_at FROM extract_schedules WHERE next_run_at <= now()
    ORDER BY next_run_at LIMIT 1 FOR UPDATE SKIP LOCKED`);
  const schedule = due && (await tx.loaders.extractSchedules.byId(due.id));
  if (!schedule) return false;
  const { id, dataset } = schedule;
  const result = await queueScheduledExtract(tx, schedule);
  await tx.manager.insert(ExtractScheduleRunEntity, { scheduleId: id, dueAt: due.nextRunAt, ...result });
  // The next run is calculated from now, so all the runs missed while no node was up result in a single run.
  await setNextRunAt(tx, id, await nextRun(tx, schedule));
  tx.audit({
    ...scheduleAuditSubject(id, dataset),
    type: 'EXTRACT_SCHEDULE_RUN',
    actor: SYSTEM_ACTOR,
    ...('failure' in result ? { newValue: 'FAILED', reason: result.failure } : { newValue: 'QUEUED' }),
  });
  return true;
}

/** Queues an extract for each schedule that is due. It is safe to run on any node at any time. */
export async function startDueExtracts(runtime: Runtime): Promise<void> {
  while (await transact({ runtime, principal: OPERATOR }, startNextDue));
}
