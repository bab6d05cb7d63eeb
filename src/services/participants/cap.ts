import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { invalidInput } from '../../errors.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Transaction } from '../core/transaction.js';

/**
 * Throws if the enrolment cap is reached, and otherwise returns the environment. If the study has a cap or an ID
 * template, it takes a lock that serializes enrolments until the transaction ends.
 */
export async function reserveEnrolmentSlot(
  tx: Transaction,
  environmentId: string,
  field: string,
): Promise<EnvironmentRecord> {
  const environment = await tx.loaders.requireById('Environment', environmentId);
  const { enrolmentCap, labelTemplate } = environment;
  if (enrolmentCap === null && labelTemplate === null) return environment;
  await tx.query(sql`SELECT pg_advisory_xact_lock(hashtextextended(${`enrolment ${environmentId}`}, 0))`);
  if (enrolmentCap === null) return environment;
  const { count } = await queryOne<{ count: number }>(
    tx,
    sql`SELECT count(*)::int AS count FROM participants WHERE environment_id = ${environmentId} AND NOT removed`,
  );
  if (count >= enrolmentCap)
    throw invalidInput('LIMIT_REACHED', field, 'The study has reached its enrolment cap.');
  return environment;
}
