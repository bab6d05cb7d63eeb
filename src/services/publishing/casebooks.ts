// Bringing existing casebooks into line with a new design.
// Each step but recalculation is one statement, whatever the study's size.
import sql, { type Sql } from 'sql-template-tag';
import type { Design, PlacedEvent, PlacedForm } from '../../formats/design/design.js';
import { OPERATOR } from '../../permissions/principal.js';
import { catchUp } from '../forms/recalculate.js';
import type { Transaction } from '../transaction.js';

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

/** Existing visits get the forms that were added to them. */
async function addMissingForms(tx: Transaction, environmentId: string, next: Design): Promise<void> {
  const placements = placementsWhere(
    next,
    (event, form) => event.kind === 'VISIT' && !event.archived && !form.archived,
  );
  const added = await tx.rows<Touched>(sql`
    WITH missing AS MATERIALIZED (
      SELECT p.id AS participant_id, e.id AS event_id, gen_random_uuid() AS form_id, d.form AS oid, d.version AS version_oid
      FROM ${eventsOf(environmentId, placements)} WHERE NOT EXISTS (SELECT FROM forms f WHERE f.event_id = e.id AND f.oid = d.form)
    ), added AS (
      INSERT INTO forms (id, event_id, oid, repeat, version_oid, status, removed, version, item_verifications, item_values)
      SELECT form_id, event_id, oid, 1, version_oid, 'NOT_STARTED', FALSE, 0, '{}', '{}' FROM missing
    ) SELECT * FROM missing`);
  for (const { oid, versionOid, participantId, eventId, formId } of added) {
    tx.audit({
      type: 'FORM_ADDED',
      environmentId,
      participantId,
      eventId,
      formId,
      field: oid,
      row: 1,
      newValue: versionOid,
      reason: PUBLISHED,
    });
  }
}

/** A form that nobody has touched starts on the default version. */
async function moveUntouchedForms(tx: Transaction, environmentId: string, next: Design): Promise<void> {
  const placements = placementsWhere(next, () => true);
  const moved = await tx.rows<Touched>(sql`
    UPDATE forms SET version_oid = d.version
    FROM ${eventsOf(environmentId, placements)} JOIN forms f ON f.event_id = e.id AND f.oid = d.form
    WHERE forms.id = f.id AND f.version = 0 AND f.status = 'NOT_STARTED' AND f.version_oid <> d.version
    RETURNING p.id AS participant_id, e.id AS event_id, f.id AS form_id, f.version_oid AS old_version_oid, d.version AS version_oid`);
  for (const { oldVersionOid, versionOid, ...ids } of moved) {
    tx.audit({
      ...ids,
      type: 'FORM_VERSION',
      environmentId,
      oldValue: oldVersionOid,
      newValue: versionOid,
      reason: PUBLISHED,
    });
  }
}

const isArchived = (event?: PlacedEvent, form?: PlacedForm): boolean =>
  event?.archived === true || form?.archived === true;

/** Archiving or unarchiving a started form changes what was signed. */
async function clearSignatures(
  tx: Transaction,
  environmentId: string,
  live: Design,
  next: Design,
): Promise<void> {
  const placements = placementsWhere(next, (event, form) => {
    const was = live.events.get(event.oid);
    return isArchived(event, form) !== isArchived(was, was?.forms.get(form.formOid));
  });
  const cleared = await tx.rows<{ participantId: string; eventId: string | null }>(sql`
    WITH affected AS MATERIALIZED (
      SELECT DISTINCT p.id AS participant_id, p.signed AS participant_signed, e.id AS event_id, e.signed AS event_signed
      FROM ${eventsOf(environmentId, placements)} JOIN forms f ON f.event_id = e.id AND f.oid = d.form AND f.status <> 'NOT_STARTED'
    ), changed_events AS (
      UPDATE events SET version = version + 1, signed = FALSE WHERE id IN (SELECT event_id FROM affected)
    ), changed_participants AS (
      UPDATE participants SET version = version + 1, signed = FALSE WHERE id IN (SELECT participant_id FROM affected)
    )
    SELECT participant_id, event_id FROM affected WHERE event_signed
    UNION SELECT participant_id, NULL FROM affected WHERE participant_signed ORDER BY 1, 2`);
  for (const ids of cleared) {
    const type = ids.eventId === null ? 'PARTICIPANT_SIGNED' : 'EVENT_SIGNED';
    tx.audit({ ...ids, type, environmentId, oldValue: 'true', newValue: 'false', reason: PUBLISHED });
  }
}

/** Unarchived forms take the results that they missed. */
async function catchUpUnarchived(
  tx: Transaction,
  environmentId: string,
  live: Design,
  next: Design,
): Promise<void> {
  if (!next.crossForm) return;
  const placements = placementsWhere(next, (event, form) => {
    const was = live.events.get(event.oid);
    return !isArchived(event, form) && isArchived(was, was?.forms.get(form.formOid));
  });
  const events = await tx.rows<{ id: string }>(sql`
    SELECT DISTINCT e.id FROM ${eventsOf(environmentId, placements)}
      JOIN forms f ON f.event_id = e.id AND f.oid = d.form AND f.status <> 'NOT_STARTED'
    WHERE NOT p.removed`);
  const operator = tx.as(OPERATOR);
  for (const { id } of events) {
    await catchUp(operator, await operator.loaders.requireById('Event', id));
    await operator.conclude();
  }
}

/** The caller holds the environment's lock exclusively. */
export async function alignCasebooks(
  tx: Transaction,
  environmentId: string,
  live: Design,
  next: Design,
): Promise<void> {
  await addMissingForms(tx, environmentId, next);
  await moveUntouchedForms(tx, environmentId, next);
  await clearSignatures(tx, environmentId, live, next);
  await catchUpUnarchived(tx, environmentId, live, next);
}
