// Bringing the codings of existing values into line with a new design, or with a module that was switched on.
import sql, { type Sql } from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { placedVerbatims, type PlacedVerbatim } from '../../domain/design/coding.js';
import { splitValueKey, valueKey } from '../../domain/values.js';
import type { CodingEntity } from '../../entities/coding.js';
import { storedValues, type ValuesRow } from '../../loaders/casebooks/stored-values.js';
import { groupBy } from '../../loaders/core/batch.js';
import type { MeddraTerm } from '../../loaders/review/meddra.js';
import { SYSTEM } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { defer, takeDue, type Casebooks } from '../deferred/queue.js';
import { autocoder, isCodingOf, type CodingSetting, type Verbatim } from './autocode.js';
import { markOutdated, NO_TEXT, storeCodings, type CodingChange, type CodingState } from './store.js';

type Found = Omit<CodingChange, 'after'> & Verbatim & { outdated: boolean };

interface CodedFormRow extends ValuesRow {
  eventId: string;
  participantId: string;
}

const formsWith = (environmentId: string, { eventOid, formOid }: PlacedVerbatim): Sql => sql`
  forms f JOIN events e ON e.id = f.event_id AND e.oid = ${eventOid} AND f.oid = ${formOid}
  JOIN participants p ON p.id = e.participant_id AND p.environment_id = ${environmentId}`;

/** Not through the caller's loaders: a design holds for every site and tag, whoever publishes it. */
async function valuesOf(
  tx: Transaction,
  environmentId: string,
  verbatim: PlacedVerbatim,
  which: Sql,
  reason: string,
): Promise<Found[]> {
  const { itemOid, tags } = verbatim;
  const placed = formsWith(environmentId, verbatim);
  const forms = await tx.query<CodedFormRow>(
    sql`SELECT f.id, f.event_id, e.participant_id, f.item_values, f.sealed_values FROM ${placed} WHERE ${which}`,
  );
  const codings = groupBy(
    await tx.query<CodingEntity>(
      sql`SELECT c.* FROM ${placed} JOIN codings c ON c.form_id = f.id AND c.item_oid = ${itemOid} WHERE ${which}`,
    ),
    ({ formId }) => formId,
  );
  return forms.flatMap((form) => {
    const { id: formId, eventId, participantId } = form;
    const values = storedValues(tx.runtime.keys, form);
    const stored = new Map(codings.get(formId)?.map((coding) => [coding.row, coding]));
    const answered = Object.keys(values)
      .map(splitValueKey)
      .flatMap(({ oid, row }) => (oid === itemOid ? row : []));
    const entry = { environmentId, participantId, eventId, formId, actor: SYSTEM, reason };
    return [...new Set([...answered, ...stored.keys()])].map((row) => {
      const text = values[valueKey(itemOid, row)] ?? null;
      const before = stored.get(row);
      return {
        formId,
        itemOid,
        row,
        text,
        tags,
        entry,
        before: before ?? NO_TEXT,
        outdated: before?.outdated ?? false,
      };
    });
  });
}

const pathOf = (term: MeddraTerm | null): string =>
  [term?.ptCode, term?.hltCode, term?.hlgtCode, term?.socCode].join();

/** What becomes of a coding under this version of the dictionary. Null if it starts again. */
async function carriedOver(
  tx: Transaction,
  { before, text }: Found,
  version: string,
): Promise<CodingState | null> {
  if (before.lltCode === null || !isCodingOf(tx, before, text)) return null;
  if (before.meddraVersion === version) return before;
  const [was, is] = await Promise.all([
    tx.loaders.meddra.term(before.meddraVersion, before.lltCode),
    tx.loaders.meddra.term(version, before.lltCode),
  ]);
  if (!is?.current) return null;
  // An approval was of the term in its place in the hierarchy.
  const status = before.status === 'APPROVED' && pathOf(was) !== pathOf(is) ? 'NEEDS_REVIEW' : before.status;
  return { ...before, status, meddraVersion: version };
}

const differs = ({ before, after, outdated }: Found & CodingChange): boolean =>
  outdated ||
  (['textKey', 'status', 'meddraVersion', 'lltCode'] as const).some((key) => before[key] !== after[key]);

async function settingOf(tx: Transaction, environmentId: string): Promise<CodingSetting> {
  const { designId, on } = await queryOne<{ designId: string | null; on: boolean }>(
    tx,
    sql`SELECT v.design_id, 'CODING' = ANY(t.modules) AS on
      FROM environments v JOIN studies t ON t.id = v.study_id WHERE v.id = ${environmentId}`,
  );
  return { environmentId, design: await tx.loaders.environments.design({ designId }), on };
}

/** Aligns the queued forms that nothing blocks. An item that is no longer a verbatim keeps its codes, unseen. */
export async function alignDueCodings(tx: Transaction, casebooks: Casebooks, reason: string): Promise<void> {
  const { environmentId } = casebooks;
  const formIds = (await takeDue(tx, casebooks, 'CODINGS')).map(({ recordId }) => recordId);
  if (formIds.length === 0) return;
  const setting = await settingOf(tx, environmentId);
  const version = setting.design.source.coding?.meddraVersion;
  if (version === undefined) return;
  const restarted: Found[] = [];
  // An archived form is queued again by the publication that unarchives it.
  for (const verbatim of placedVerbatims(setting.design).filter(({ archived }) => !archived)) {
    const found = await valuesOf(tx, environmentId, verbatim, sql`f.id = ANY(${formIds})`, reason);
    const states = await Promise.all(found.map((each) => carriedOver(tx, each, version)));
    const carried: (Found & CodingChange)[] = [];
    for (const [index, each] of found.entries()) {
      const after = states[index];
      if (after) carried.push({ ...each, after });
      else restarted.push(each);
    }
    await storeCodings(tx, carried.filter(differs));
  }
  // Last, so that the approved codes which were carried over serve as synonyms.
  const start = await autocoder(tx, setting, restarted);
  await storeCodings(tx, restarted.map((each) => ({ ...each, after: start(each) })).filter(differs));
}

/** The caller holds the environment's lock exclusively. */
export async function alignCodings(tx: Transaction, environmentId: string, reason: string): Promise<void> {
  const { design } = await settingOf(tx, environmentId);
  for (const verbatim of placedVerbatims(design)) {
    const forms = formsWith(environmentId, verbatim);
    if (!verbatim.archived)
      await defer(tx, 'CODINGS', sql`SELECT f.id AS record_id, f.event_id FROM ${forms}`);
    // A text may have changed while its item was no verbatim. Its old code must not show if the form has to wait.
    const coded = sql`EXISTS (SELECT FROM codings WHERE form_id = f.id)`;
    const found = await valuesOf(tx, environmentId, verbatim, coded, reason);
    await markOutdated(
      tx,
      found.filter(({ before, text }) => before.textKey !== null && !isCodingOf(tx, before, text)),
    );
  }
  await alignDueCodings(tx, { environmentId }, reason);
}
