// The changes that a design or a setting asks of existing casebooks. Each waits here while a lock or a status would
// refuse the same change to a user. What is queued never depends on a value, so neither does what is done later.
import sql, { type Sql } from 'sql-template-tag';
import { ENVIRONMENT_STATE } from '../../loaders/studies/environments.js';
import type { Action } from '../../permissions/actions.js';
import { blocker } from '../../permissions/gates.js';
import { siteResource, type SiteState } from '../../permissions/resource.js';
import type { Transaction } from '../core/transaction.js';

/** Each kind of change, with an action that the same statuses block. */
const GATES = {
  /** An event's forms follow the design. */
  FORMS: 'FORM_EDIT',
  /** The signatures over an event are cleared. */
  SIGNATURES: 'FORM_EDIT',
  /** An event's forms take the results that they missed. */
  RESULTS: 'FORM_EDIT',
  /** A form's codings follow the design. QUERY_WRITE is blocked as coding is, but not by the module. */
  CODINGS: 'QUERY_WRITE',
} as const satisfies Record<string, Action>;

export type DeferredKind = keyof typeof GATES;

/** One casebook, or all of an environment. The caller holds the participant's lock, or the environment's exclusively. */
export interface Casebooks {
  environmentId: string;
  participantId?: string;
}

export interface DueChange {
  /** The form's id for `CODINGS`, and otherwise the event's. */
  recordId: string;
  deferredAt: Date;
}

/** `records` selects a `record_id` and its `event_id`. */
export async function defer(tx: Transaction, kind: DeferredKind, records: Sql): Promise<void> {
  await tx.query(sql`
    INSERT INTO deferred_changes (record_id, kind, event_id, deferred_at)
    SELECT record_id, ${kind}, event_id, clock_timestamp() FROM (${records}) records GROUP BY record_id, event_id
    ON CONFLICT (record_id, kind) DO UPDATE SET deferred_at = excluded.deferred_at`);
}

const queuedIn = ({ environmentId, participantId }: Casebooks): Sql => sql`
  deferred_changes q JOIN events e ON e.id = q.event_id JOIN participants p ON p.id = e.participant_id
    AND p.environment_id = ${environmentId} AND ${participantId ? sql`p.id = ${participantId}` : sql`TRUE`}`;

export async function hasDeferred(tx: Transaction, casebooks: Casebooks): Promise<boolean> {
  return (await tx.query(sql`SELECT FROM ${queuedIn(casebooks)} LIMIT 1`)).length > 0;
}

/** True where no status of the environment, or of the site of the participant `p`, blocks the action. */
async function atOpenSite(tx: Transaction, environmentId: string, action: Action): Promise<Sql> {
  // The row without a site stands for the participants who have none.
  const places = await tx.query<SiteState>(sql`
    SELECT ${ENVIRONMENT_STATE}, s.id AS site_id, s.status AS site_status, s.removed AS site_removed
    FROM environments v JOIN studies t ON t.id = v.study_id,
      (SELECT id, status, removed FROM sites WHERE environment_id = ${environmentId} UNION ALL SELECT NULL, NULL, NULL) s
    WHERE v.id = ${environmentId}`);
  const open = places
    .filter((place) => !blocker(action, siteResource(place), true))
    .map(({ siteId }) => siteId);
  return sql`(p.site_id = ANY(${open.filter((id) => id !== null)}) OR p.site_id IS NULL AND ${open.includes(null)})`;
}

/** Takes the changes that nothing blocks any more off the queue. The caller makes them in this transaction. */
export async function takeDue(
  tx: Transaction,
  casebooks: Casebooks,
  kind: DeferredKind,
): Promise<DueChange[]> {
  const open = await atOpenSite(tx, casebooks.environmentId, GATES[kind]);
  return tx.query(sql`
    WITH taken AS (
      DELETE FROM deferred_changes WHERE kind = ${kind} AND record_id IN (
        SELECT q.record_id FROM ${queuedIn(casebooks)} LEFT JOIN forms f ON f.id = q.record_id
        WHERE q.kind = ${kind} AND ${open} AND NOT (p.removed OR e.removed OR e.locked) AND f.removed IS NOT TRUE)
      RETURNING record_id, event_id, deferred_at
    ) SELECT record_id, deferred_at FROM taken JOIN events e ON e.id = taken.event_id
    ORDER BY e.participant_id, e.oid, e.repeat`);
}
