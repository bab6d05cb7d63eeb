import sql from 'sql-template-tag';
import { queryOne, violatesConstraint } from '../../database/statements.js';
import { parseLabelTemplate } from '../../domain/label-template.js';
import { invalidInput } from '../../errors.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { SiteRecord } from '../../loaders/studies/sites.js';
import type { Action } from '../../permissions/actions.js';
import { RECORD_ACTIONS } from '../../permissions/record-actions.js';
import { updateAudited } from '../core/changes.js';
import { optionalText, requiredName } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { incrementParticipantCount } from '../core/study-store.js';
import type { Transaction } from '../core/transaction.js';
import { recalculateDependentsOfRecord } from '../forms/recalculate.js';

const MAX_LABEL_LENGTH = 30;
const MAX_LABEL_CANDIDATES = 1000;

export const checkLabel = (given: string | null | undefined): string =>
  requiredName('label', given, MAX_LABEL_LENGTH);

/**
 * Turns a duplicate ID into a user error. The message does not describe the other participant, who may be at a site
 * that the caller cannot see.
 */
export function rethrowDuplicateLabel(error: unknown): never {
  throw violatesConstraint(error, 'participants_label')
    ? invalidInput('DUPLICATE', 'label', 'This participant ID is taken.')
    : error;
}

/**
 * Returns the template's next unused ID. Call `reserveEnrolmentSlot` first: its lock prevents concurrent generation.
 */
export async function generateLabel(
  tx: Transaction,
  site: SiteRecord,
  templateText: string,
): Promise<string> {
  const template = parseLabelTemplate(templateText);
  const { count } = await queryOne<{ count: number }>(
    tx,
    sql`SELECT participant_count AS count FROM sites WHERE id = ${site.id}`,
  );
  const candidates = Array.from({ length: MAX_LABEL_CANDIDATES }, (_, skipped) =>
    template({ siteId: site.oid, siteParticipantCount: count + skipped }),
  );
  const [free] = await tx.query<{ label: string; skipped: number }>(sql`
    SELECT candidate AS label, (position - 1)::int AS skipped FROM unnest(${candidates}::text[]) WITH ORDINALITY AS c(candidate, position)
    WHERE NOT EXISTS (SELECT FROM participants WHERE environment_id = ${site.environmentId} AND label = candidate)
    ORDER BY position LIMIT 1`);
  if (!free)
    throw invalidInput('LIMIT_REACHED', 'label', "The study's ID template gives no ID that is free.");
  if (free.label.length > MAX_LABEL_LENGTH) {
    throw invalidInput(
      'INVALID',
      'label',
      `The study's ID template gives more than ${MAX_LABEL_LENGTH} characters at this site.`,
    );
  }
  incrementParticipantCount(tx, site.id, free.skipped);
  return free.label;
}

const labelAction = ({ labelGenerated }: ParticipantRecord): Action =>
  labelGenerated ? 'PARTICIPANT_EDIT_GENERATED_ID' : 'PARTICIPANT_EDIT_MANUAL_ID';

export function updateLabel(
  caller: Caller,
  input: { participantId: string; label: string; reason?: string | null },
): Promise<ParticipantRecord> {
  return transactWithLock(caller, 'Participant', input.participantId, async (tx, participant) => {
    tx.access.require(labelAction(participant), participant.resource);
    const label = checkLabel(input.label);
    const reason = optionalText('reason', input.reason);
    if (await updateAudited(tx, participant, { label }, { reason }).catch(rethrowDuplicateLabel))
      await recalculateDependentsOfRecord(tx, participant, 'own');
    return participant;
  });
}

/** Returns a participant's possible actions, with only the ID-editing action (manual or generated) that applies. */
export const participantActions = (participant: ParticipantRecord): Action[] =>
  RECORD_ACTIONS.Participant.filter(
    (action) => !action.startsWith('PARTICIPANT_EDIT_') || action === labelAction(participant),
  );
