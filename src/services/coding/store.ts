import sql from 'sql-template-tag';
import type { CodingEntity } from '../../entities/coding.js';
import type { CodingKey } from '../../loaders/review/coding.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';

export type CodingState = Omit<CodingEntity, keyof CodingKey | 'version' | 'outdated'>;

/** The state of a verbatim that has no text. */
export const EMPTY_CODING: CodingState = {
  textKey: null,
  status: null,
  method: null,
  meddraVersion: null,
  lltCode: null,
  note: null,
};

export interface CodingChange extends CodingKey {
  before: CodingState;
  after: CodingState;
  /** Fields for the change's audit entries: the record that they belong to, the actor and the reason. */
  entry: Partial<AuditEntryInput>;
}

async function describeTerm(
  tx: Transaction,
  { meddraVersion, lltCode }: CodingState,
): Promise<string | null> {
  const term = await tx.loaders.meddra.term(meddraVersion, lltCode);
  return term && `${term.lltCode} ${term.lltName} (MedDRA ${term.version})`;
}

/** Stores and audits changes to codings. The caller must hold the participant's or the environment's lock. */
export async function storeCodings(tx: Transaction, changes: readonly CodingChange[]): Promise<void> {
  if (changes.length === 0) return;
  const rows = changes.map(({ formId, itemOid, row, after }) => {
    const { textKey, status, method, meddraVersion, lltCode, note } = after;
    return { formId, itemOid, row, textKey, status, method, meddraVersion, lltCode, note };
  });
  await tx.query(sql`
    INSERT INTO codings (form_id, item_oid, row, version, text_key, status, method, meddra_version, llt_code, note)
    SELECT "formId", "itemOid", row, 1, "textKey", status, method, "meddraVersion", "lltCode", note
    FROM json_to_recordset(${JSON.stringify(rows)}) AS given("formId" uuid, "itemOid" text, row int, "textKey" text,
      status text, method text, "meddraVersion" text, "lltCode" text, note text)
    ON CONFLICT (form_id, item_oid, row) DO UPDATE SET version = codings.version + 1, text_key = excluded.text_key,
      status = excluded.status, method = excluded.method, meddra_version = excluded.meddra_version,
      llt_code = excluded.llt_code, note = excluded.note, outdated = FALSE`);

  const terms = await Promise.all(
    changes.map(({ before, after }) => Promise.all([describeTerm(tx, before), describeTerm(tx, after)])),
  );
  for (const [index, { itemOid, row, before, after, entry }] of changes.entries()) {
    const audit = (
      type: AuditEntryInput['type'],
      oldValue?: string | null,
      newValue?: string | null,
    ): void => {
      if (oldValue !== newValue) tx.audit({ ...entry, type, field: itemOid, row, oldValue, newValue });
    };
    audit('CODING_TERM', terms[index]?.[0], terms[index]?.[1]);
    audit('CODING_STATUS', before.status, after.status);
  }
}

/** Hides codings until they are next stored. Their content does not change, so nothing is audited yet. */
export async function markOutdated(tx: Transaction, codings: readonly CodingKey[]): Promise<void> {
  if (codings.length === 0) return;
  const keys = codings.map(({ formId, itemOid, row }) => ({ formId, itemOid, row }));
  await tx.query(sql`
    UPDATE codings c SET outdated = TRUE
    FROM json_to_recordset(${JSON.stringify(keys)}) AS given("formId" uuid, "itemOid" text, row int)
    WHERE (c.form_id, c.item_oid, c.row) = (given."formId", given."itemOid", given.row)`);
}
