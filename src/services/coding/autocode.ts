import sql from 'sql-template-tag';
import type { Design } from '../../domain/design/design.js';
import type { CodingMethod } from '../../entities/enums.js';
import { foldTerm } from '../../formats/meddra/dictionary.js';
import { groupBy } from '../../loaders/core/batch.js';
import { liveCodings } from '../../loaders/review/coding.js';
import type { Transaction } from '../core/transaction.js';
import { NO_TEXT, type CodingState } from './store.js';

export interface CodingSetting {
  environmentId: string;
  design: Design;
  /** Whether the study's Coding module is on. */
  on: boolean;
}

export interface Verbatim {
  text: string | null;
  tags: readonly string[];
}

const keyed = (text: string): string => JSON.stringify(['verbatim', foldTerm(text)]);

const textKeyOf = (tx: Transaction, text: string | null): string | null =>
  text === null ? null : tx.runtime.keys.fingerprint(keyed(text));

export const isCodingOf = (tx: Transaction, { textKey }: CodingState, text: string | null): boolean =>
  textKey !== null && text !== null && tx.runtime.keys.isMacOf(textKey, keyed(text));

function onlyCode(candidates: readonly { lltCode: string }[] = []): string | undefined {
  const codes = new Set(candidates.map(({ lltCode }) => lltCode));
  return codes.size === 1 ? candidates[0]?.lltCode : undefined;
}

/**
 * Looks up what these verbatims need, and gives the state in which the coding of each starts.
 * A synonym is an approved code of the same text in the same environment. There is no list of them to go stale.
 */
export async function autocoder(
  tx: Transaction,
  { environmentId, design, on }: CodingSetting,
  verbatims: readonly Verbatim[],
): Promise<(verbatim: Verbatim) => CodingState> {
  const meddraVersion = design.source.coding?.meddraVersion ?? null;
  const texts = on ? [...new Set(verbatims.flatMap(({ text }) => text ?? []))] : [];
  const [terms, approved] =
    texts.length === 0
      ? [[], []]
      : await Promise.all([
          tx.query<{ foldedName: string; lltCode: string }>(sql`
            SELECT folded_name, llt_code FROM meddra_terms
            WHERE version = ${meddraVersion} AND is_current AND folded_name = ANY(${texts.map(foldTerm)})`),
          tx.query<{ textKey: string; lltCode: string; tags: string[] }>(sql`
            SELECT DISTINCT c.text_key, c.llt_code, d.tags FROM ${liveCodings(environmentId, design)}
            WHERE c.status = 'APPROVED' AND c.meddra_version = ${meddraVersion}
              AND c.text_key = ANY(${texts.map((text) => textKeyOf(tx, text))})`),
        ]);
  const termsByName = groupBy(terms, ({ foldedName }) => foldedName);
  const approvedByText = groupBy(approved, ({ textKey }) => textKey);

  return ({ text, tags }) => {
    if (text === null) return NO_TEXT;
    const textKey = textKeyOf(tx, text);
    // A match tells that the text was entered before. So it must come from an item with no tag that this one lacks.
    const synonyms = approvedByText
      .get(textKey)
      ?.filter((each) => each.tags.every((tag) => tags.includes(tag)));
    const exact = onlyCode(termsByName.get(foldTerm(text)));
    const lltCode = exact ?? onlyCode(synonyms);
    if (lltCode === undefined) return { ...NO_TEXT, textKey, status: 'NEEDS_CODE' };
    const method: CodingMethod = exact === undefined ? 'SYNONYM' : 'EXACT_TERM';
    return { textKey, status: 'NEEDS_REVIEW', method, meddraVersion, lltCode, note: null };
  };
}
