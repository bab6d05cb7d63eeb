import sql from 'sql-template-tag';
import type { Design } from '../../domain/design/design.js';
import type { CodingMethod } from '../../entities/enums.js';
import { normalizeTerm } from '../../formats/meddra/dictionary.js';
import { groupBy } from '../../loaders/core/batch.js';
import { activeCodingsSql } from '../../loaders/review/coding.js';
import type { Transaction } from '../core/transaction.js';
import { EMPTY_CODING, type CodingState } from './store.js';

export interface CodingContext {
  environmentId: string;
  design: Design;
  /** Whether the study's Coding module is on. */
  moduleEnabled: boolean;
}

export interface Verbatim {
  text: string | null;
  tags: readonly string[];
}

const fingerprintInput = (text: string): string => JSON.stringify(['verbatim', normalizeTerm(text)]);

const textKeyOf = (tx: Transaction, text: string | null): string | null =>
  text === null ? null : tx.runtime.keys.fingerprint(fingerprintInput(text));

/** Whether `text` is, after normalization, the text that the coding was made for. */
export const matchesCodedText = (tx: Transaction, { textKey }: CodingState, text: string | null): boolean =>
  textKey !== null && text !== null && tx.runtime.keys.isMacOf(textKey, fingerprintInput(text));

function unambiguousCode(candidates: readonly { lltCode: string }[] = []): string | undefined {
  const codes = new Set(candidates.map(({ lltCode }) => lltCode));
  return codes.size === 1 ? candidates[0]?.lltCode : undefined;
}

/**
 * Loads the terms and synonyms for these verbatims, and returns a function that gives each its initial coding state. A
 * synonym is an approved coding of the same text in the same environment. Synonyms are looked up in the codings each
 * time, so there is no separate list that could go stale.
 */
export async function createAutocoder(
  tx: Transaction,
  { environmentId, design, moduleEnabled }: CodingContext,
  verbatims: readonly Verbatim[],
): Promise<(verbatim: Verbatim) => CodingState> {
  const meddraVersion = design.source.coding?.meddraVersion ?? null;
  const texts = moduleEnabled ? [...new Set(verbatims.flatMap(({ text }) => text ?? []))] : [];
  const [terms, approved] =
    texts.length === 0
      ? [[], []]
      : await Promise.all([
          tx.query<{ foldedName: string; lltCode: string }>(sql`
            SELECT folded_name, llt_code FROM meddra_terms
            WHERE version = ${meddraVersion} AND is_current AND folded_name = ANY(${texts.map(normalizeTerm)})`),
          tx.query<{ textKey: string; lltCode: string; tags: string[] }>(sql`
            SELECT DISTINCT c.text_key, c.llt_code, d.tags FROM ${activeCodingsSql(environmentId, design)}
            WHERE c.status = 'APPROVED' AND c.meddra_version = ${meddraVersion}
              AND c.text_key = ANY(${texts.map((text) => textKeyOf(tx, text))})`),
        ]);
  const termsByName = groupBy(terms, ({ foldedName }) => foldedName);
  const approvedByText = groupBy(approved, ({ textKey }) => textKey);

  return ({ text, tags }) => {
    if (text === null) return EMPTY_CODING;
    const textKey = textKeyOf(tx, text);
    // A match reveals that the text was entered before, so a synonym's item must have no tag that this item lacks.
    const synonyms = approvedByText
      .get(textKey)
      ?.filter((each) => each.tags.every((tag) => tags.includes(tag)));
    const exact = unambiguousCode(termsByName.get(normalizeTerm(text)));
    const lltCode = exact ?? unambiguousCode(synonyms);
    if (lltCode === undefined) return { ...EMPTY_CODING, textKey, status: 'NEEDS_CODE' };
    const method: CodingMethod = exact === undefined ? 'SYNONYM' : 'EXACT_TERM';
    return { textKey, status: 'NEEDS_REVIEW', method, meddraVersion, lltCode, note: null };
  };
}
