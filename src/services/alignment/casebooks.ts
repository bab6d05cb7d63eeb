// Bringing existing casebooks into line with a new design.
// Each step is queued first, and taken once the casebook is open to changes.
// Each step but recalculation is one statement, whatever the study's size.
import sql, { type Sql } from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import type { Design, PlacedEvent, PlacedForm } from '../../domain/design/design.js';
import { OPERATOR } from '../../permissions/principal.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { defer, takeDue, type Casebooks, type DueChange } from '../deferred/queue.js';
import { recalculateEvent } from '../forms/recalculate.js';

interface Touched {
  participantId: string;
  eventId: string;
  formId: string;
  oid: string;
  versionOid: string;
  oldVersionOid: string;
}

interface PlacementRow {
  event: string;
  form: string;
  version: string;
}

const placementsWhere = (design: Design, wanted: (event: PlacedEvent, form: PlacedForm) => boolean): Sql => {
  const rows = [...design.events.values()].flatMap((event) =>
    [...event.forms.values()]
      .filter((form) => wanted(event, form))
      .map((form): PlacementRow => ({
        event: event.oid,
        form: form.formOid,
        version: form.design.versions[0].oid,
      })),
  );
  return sql`json_to_recordset(${JSON.stringify(rows)}) AS d(event text, form text, version text)`;
};

const eventsOf = (environmentId: string, placements: Sql): Sql =>
  sql`participants p JOIN events e ON e.participant_id = p.id AND p.environment_id = ${environmentId} JOIN ${placements} ON d.event = e.oid`;

/** The reason in the audit entries of all that a publication changes. */
export const PUBLISHED = 'A design was published.';

/** Where the audit entries of a step go, and who made it and why. */
type Entry = Pick<AuditEntryInput, 'actor' | 'reason'> & { environmentId: string };

const isArchived = (event?: PlacedEvent, form?: PlacedForm): boolean =>
  event?.archived === true || form?.archived === true;

const idsOf = (due: DueChange[]): string[] => due.map(({ recordId }) => recordId);

/** The visits `e` that lack a form `d`. It ends in a WHERE clause. */
function missingForms(environmentId: string, design: Design): Sql {
  const placements = placementsWhere(
    design,
    (event, form) => event.kind === 'VISIT' && !isArchived(event, form),
  );
  return sql`${eventsOf(environmentId, placements)}
    WHERE NOT EXISTS (SELECT FROM forms f WHERE f.event_id = e.id AND f.oid = d.form)`;
}

/** The forms `f` that nobody has touched, and that are not on the default version. It ends in a WHERE clause. */
function untouchedForms(environmentId: string, design: Design): Sql {
  const placements = placementsWhere(design, (event, form) => !isArchived(event, form));
  return sql`${eventsOf(environmentId, placements)} JOIN forms f ON f.event_id = e.id AND f.oid = d.form
    WHERE f.version = 0 AND f.status = 'NOT_STARTED' AND f.version_oid <> d.version`;
}

const startedForms = (environmentId: string, placements: Sql): Sql =>
  sql`${eventsOf(environmentId, placements)} JOIN forms f ON f.event_id = e.id AND f.oid = d.form AND f.status <> 'NOT_STARTED'`;

async function addMissingForms(
  tx: Transaction,
  design: Design,
  due: DueChange[],
  entry: Entry,
): Promise<void> {
  const added = await tx.query<Touched>(sql`
    WITH missing AS MATERIALIZED (
      SELECT p.id AS participant_id, e.id AS event_id, gen_random_uuid() AS form_id, d.form AS oid, d.version AS version_oid
      FROM ${missingForms(entry.environmentId, design)} AND e.id = ANY(${idsOf(due)})
    ), added AS (
      INSERT INTO forms (id, event_id, oid, repeat, version_oid, status, removed, version, item_verifications, item_values)
      SELECT form_id, event_id, oid, 1, version_oid, 'NOT_STARTED', FALSE, 0, '{}', '{}' FROM missing
    ) SELECT * FROM missing`);
  for (const { oid, versionOid, ...ids } of added)
    tx.audit({ ...ids, ...entry, type: 'FORM_ADDED', field: oid, row: 1, newValue: versionOid });
}

async function moveUntouchedForms(
  tx: Transaction,
  design: Design,
  due: DueChange[],
  entry: Entry,
): Promise<void> {
  const moved = await tx.query<Touched>(sql`
    UPDATE forms SET version_oid = d.version
    FROM ${untouchedForms(entry.environmentId, design)} AND forms.id = f.id AND e.id = ANY(${idsOf(due)})
    RETURNING p.id AS participant_id, e.id AS event_id, f.id AS form_id, f.version_oid AS old_version_oid, d.version AS version_oid`);
  for (const { oldVersionOid, versionOid, ...ids } of moved)
    tx.audit({ ...ids, ...entry, type: 'FORM_VERSION', oldValue: oldVersionOid, newValue: versionOid });
}

/** A locked event can be signed while this waits. Such a signature was given under the new design, and stays. */
async function clearSignatures(tx: Transaction, due: DueChange[], entry: Entry): Promise<void> {
  const notSignedSince = (eventId: Sql): Sql => sql`NOT EXISTS (
    SELECT FROM signatures s WHERE s.participant_id = due.participant_id AND s.event_id IS NOT DISTINCT FROM ${eventId}
      AND s.signed_at > due.deferred_at)`;
  const cleared = await tx.query<{ participantId: string; eventId: string | null }>(sql`
    WITH due AS MATERIALIZED (
      SELECT e.id AS event_id, e.participant_id, e.signed, given."deferredAt" AS deferred_at
      FROM json_to_recordset(${JSON.stringify(due)}) AS given("recordId" uuid, "deferredAt" timestamptz)
        JOIN events e ON e.id = given."recordId"
    ), due_events AS MATERIALIZED (
      SELECT participant_id, event_id, signed FROM due WHERE NOT signed OR ${notSignedSince(sql`due.event_id`)}
    ), due_participants AS MATERIALIZED (
      SELECT DISTINCT p.id, p.signed FROM due JOIN participants p ON p.id = due.participant_id
      WHERE NOT p.signed OR ${notSignedSince(sql`NULL`)}
    ), changed_events AS (
      UPDATE events SET version = version + 1, signed = FALSE WHERE id IN (SELECT event_id FROM due_events)
    ), changed_participants AS (
      UPDATE participants SET version = version + 1, signed = FALSE WHERE id IN (SELECT id FROM due_participants)
    )
    SELECT participant_id, event_id FROM due_events WHERE signed
    UNION SELECT id, NULL FROM due_participants WHERE signed ORDER BY 1, 2`);
  for (const ids of cleared) {
    const type = ids.eventId === null ? 'PARTICIPANT_SIGNED' : 'EVENT_SIGNED';
    tx.audit({ ...ids, ...entry, type, oldValue: 'true', newValue: 'false' });
  }
}

async function takeMissedResults(tx: Transaction, due: DueChange[]): Promise<void> {
  // So that the trail has the cause before its effects.
  await tx.flush();
  const operator = tx.withPrincipal(OPERATOR);
  for (const id of idsOf(due)) {
    await recalculateEvent(operator, await operator.loaders.requireById('Event', id));
    await operator.flushAndRunHooks();
  }
}

/** Takes the queued steps that nothing blocks, under the design that is live now. */
export async function alignDueCasebooks(
  tx: Transaction,
  casebooks: Casebooks,
  why: Pick<AuditEntryInput, 'actor' | 'reason'>,
): Promise<void> {
  const { environmentId } = casebooks;
  const entry = { ...why, environmentId };
  const forms = await takeDue(tx, casebooks, 'FORMS');
  const signatures = await takeDue(tx, casebooks, 'SIGNATURES');
  const results = await takeDue(tx, casebooks, 'RESULTS');
  if (forms.length > 0) {
    const design = await tx.loaders.environments.design(
      await queryOne(tx, sql`SELECT design_id FROM environments WHERE id = ${environmentId}`),
    );
    await addMissingForms(tx, design, forms, entry);
    await moveUntouchedForms(tx, design, forms, entry);
  }
  if (signatures.length > 0) await clearSignatures(tx, signatures, entry);
  if (results.length > 0) await takeMissedResults(tx, results);
  else if (forms.length + signatures.length > 0) tx.clearLoaders();
}

/** The caller holds the environment's lock exclusively, and has made `next` its design. */
export async function alignCasebooks(
  tx: Transaction,
  environmentId: string,
  live: Design,
  next: Design,
): Promise<void> {
  const wasArchived = (event: PlacedEvent, form: PlacedForm): boolean => {
    const was = live.events.get(event.oid);
    return isArchived(was, was?.forms.get(form.formOid));
  };
  const events = (from: Sql): Sql => sql`SELECT e.id AS record_id, e.id AS event_id FROM ${from}`;

  await defer(tx, 'FORMS', events(missingForms(environmentId, next)));
  await defer(tx, 'FORMS', events(untouchedForms(environmentId, next)));
  // Archiving or unarchiving a started form changes what was signed.
  const switched = placementsWhere(
    next,
    (event, form) => isArchived(event, form) !== wasArchived(event, form),
  );
  await defer(tx, 'SIGNATURES', events(startedForms(environmentId, switched)));
  if (next.crossForm) {
    const unarchived = placementsWhere(
      next,
      (event, form) => !isArchived(event, form) && wasArchived(event, form),
    );
    await defer(tx, 'RESULTS', events(startedForms(environmentId, unarchived)));
  }
  await alignDueCasebooks(tx, { environmentId }, { reason: PUBLISHED });
}
