import sql from 'sql-template-tag';
import { OperatorError } from '../../errors.js';
import { normalizeTerm, type Dictionary } from '../../formats/meddra/dictionary.js';
import type { Transaction } from '../core/transaction.js';

/** Stores a new MedDRA version alongside the existing ones. It is for operator commands, and checks no permission. */
export async function loadDictionary(
  tx: Transaction,
  { version, language, terms, paths }: Dictionary,
): Promise<void> {
  const added = await tx.query(sql`
    INSERT INTO meddra_versions (version, language, term_count, loaded_at)
    VALUES (${version}, ${language}, ${terms.length}, clock_timestamp())
    ON CONFLICT DO NOTHING RETURNING version`);
  if (added.length === 0)
    throw new OperatorError(
      `MedDRA ${version} is loaded already. Codes refer to it, so it is never replaced.`,
    );
  await tx.query(sql`
    INSERT INTO meddra_paths (version, pt_code, pt_name, hlt_code, hlt_name, hlgt_code, hlgt_name, soc_code, soc_name, is_primary)
    SELECT ${version}, * FROM json_to_recordset(${JSON.stringify(paths)})
      AS path("ptCode" text, "ptName" text, "hltCode" text, "hltName" text, "hlgtCode" text, "hlgtName" text,
        "socCode" text, "socName" text, "primary" boolean)`);
  const folded = terms.map((term) => ({ ...term, folded: normalizeTerm(term.name) }));
  await tx.query(sql`
    INSERT INTO meddra_terms (version, llt_code, llt_name, folded_name, pt_code, is_current)
    SELECT ${version}, * FROM json_to_recordset(${JSON.stringify(folded)})
      AS term(code text, name text, folded text, "ptCode" text, current boolean)`);
  // Without these two statements, searches would be slow until autovacuum next runs.
  await tx.query(sql`SELECT gin_clean_pending_list('meddra_terms_trigrams')`);
  await tx.query(sql`ANALYZE meddra_terms, meddra_paths`);
  tx.audit({ type: 'DICTIONARY_LOADED', field: 'MedDRA', newValue: version });
}
