import sql, { raw, type Sql } from 'sql-template-tag';
import { sqlIn } from '../../database/statements.js';
import { parseUuids } from '../../loaders/core/ids.js';
import type { RecordOf } from '../../loaders/loaders.js';
import type { Caller } from './runtime.js';
import { transact, type Transaction } from './transaction.js';

// Locks are taken in one order: environment, participants by id, audit streams.

const PARTICIPANT_IDS_SQL = {
  Participant: (ids: string[]) => sql`SELECT id FROM participants WHERE id ${sqlIn(ids)}`,
  Event: (ids: string[]) => sql`SELECT participant_id FROM events WHERE id ${sqlIn(ids)}`,
  Form: (ids: string[]) =>
    sql`SELECT e.participant_id FROM forms f JOIN events e ON e.id = f.event_id WHERE f.id ${sqlIn(ids)}`,
  DataQuery: (ids: string[]) => sql`SELECT participant_id FROM data_queries WHERE id ${sqlIn(ids)}`,
};
type ClinicalType = keyof typeof PARTICIPANT_IDS_SQL;

const environmentLockSql = (id: Sql, { exclusive }: { exclusive: boolean }): Sql =>
  sql`${raw(exclusive ? 'pg_advisory_xact_lock' : 'pg_advisory_xact_lock_shared')}(hashtextextended(${id}::text, 0))`;

/**
 * Locks an environment. Clinical writes take the lock shared, and a change to its status or design
 * takes it exclusively.
 */
export async function lockEnvironment(
  tx: Transaction,
  id: string,
  { exclusive = false } = {},
): Promise<void> {
  await tx.lock(sql`SELECT ${environmentLockSql(sql`${id}`, { exclusive })}`);
}

const lockParticipantsSql = (type: ClinicalType, nodeIds: readonly string[]): Sql => sql`
  WITH target AS MATERIALIZED (
    SELECT id, ${environmentLockSql(sql`environment_id`, { exclusive: false })} FROM participants
    WHERE id IN (${PARTICIPANT_IDS_SQL[type](parseUuids(nodeIds, type))})
  )
  SELECT id FROM participants p JOIN target USING (id) ORDER BY p.id FOR NO KEY UPDATE OF p`;

/**
 * Locks the participants that these records belong to, and then loads the records. Every casebook
 * write takes this lock first, so that locking, signing or reassigning cannot race with an edit.
 */
export async function lockRecords<Type extends ClinicalType>(
  tx: Transaction,
  type: Type,
  nodeIds: readonly string[],
): Promise<RecordOf<Type>[]> {
  await tx.lock(lockParticipantsSql(type, nodeIds));
  return Promise.all(nodeIds.map((id) => tx.loaders.require(type, id)));
}

export async function lockRecord<Type extends ClinicalType>(
  tx: Transaction,
  type: Type,
  nodeId: string,
): Promise<RecordOf<Type>> {
  await lockRecords(tx, type, [nodeId]);
  return tx.loaders.require(type, nodeId);
}

/** A transaction that starts by locking the record's participant, and reads the caller's roles once it has the lock. */
export function transactWithLock<Type extends ClinicalType, T>(
  caller: Caller,
  type: Type,
  nodeId: string,
  work: (tx: Transaction, record: RecordOf<Type>) => T | Promise<T>,
): Promise<T> {
  return transact(caller, async (tx) => work(tx, await tx.loaders.require(type, nodeId)), {
    lock: lockParticipantsSql(type, [nodeId]),
  });
}
