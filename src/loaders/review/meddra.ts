import DataLoader from 'dataloader';
import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { MeddraVersionRow } from '../../entities/coding.js';
import { ApiError } from '../../errors.js';
import { normalizeTerm, type TermPath } from '../../formats/meddra/dictionary.js';
import { textProblem } from '../../util/text.js';
import type { LoaderContext } from '../core/loader-context.js';
import { MAX_PAGE_SIZE } from '../core/paging.js';

export const DEFAULT_SEARCH_LIMIT = 20;
export const MAX_SEARCH_LENGTH = 200;

/** A lowest level term with its primary path. */
export interface MeddraTerm extends Omit<TermPath, 'primary'> {
  version: string;
  lltCode: string;
  lltName: string;
  current: boolean;
}

/** The columns of a `MeddraTerm`. They need the term `t` and the path `h` from `PRIMARY_PATH_JOIN`. */
const TERM_COLUMNS = sql`t.version, t.llt_code, t.llt_name, t.is_current AS current, h.pt_code, h.pt_name,
  h.hlt_code, h.hlt_name, h.hlgt_code, h.hlgt_name, h.soc_code, h.soc_name`;
export const PRIMARY_PATH_JOIN = sql`JOIN meddra_paths h ON (h.pt_code, h.version) = (t.pt_code, t.version) AND h.is_primary`;

function matchConditions(normalized: string): Sql[] {
  if (/^\d{8}$/.test(normalized)) return [sql`llt_code = ${normalized}`];
  const matchesWholeName = sql`folded_name % ${normalized}`;
  const matchesPartOfName = sql`folded_name %> ${normalized}`;
  // A single word is loosely similar to too many whole names, so it is first matched against parts of names.
  return normalized.includes(' ')
    ? [matchesWholeName, matchesPartOfName]
    : [matchesPartOfName, matchesWholeName];
}

/** Returns the statements that find current terms similar to `text`. Run them in order until one returns rows. */
export function buildSearchStatements(version: string, text: string, limit: number): Sql[] {
  const normalized = normalizeTerm(text);
  return matchConditions(normalized).map(
    (condition) => sql`
    SELECT ${TERM_COLUMNS} FROM (
      SELECT *, folded_name = ${normalized} AS exact, similarity(folded_name, ${normalized}) AS score
      FROM meddra_terms WHERE version = ${version} AND is_current AND ${condition}
      ORDER BY exact DESC, score DESC, llt_code LIMIT ${limit}
    ) t ${PRIMARY_PATH_JOIN} ORDER BY exact DESC, score DESC, llt_code`,
  );
}

export async function searchTerms(
  db: Queryable,
  version: string,
  text: string,
  limit: number,
): Promise<MeddraTerm[]> {
  for (const statement of buildSearchStatements(version, text, limit)) {
    const terms = await db.query<MeddraTerm>(statement);
    if (terms.length > 0) return terms;
  }
  return [];
}

type TermKey = [version: string, lltCode: string];

/** Loads MedDRA dictionaries. They are immutable and hold no study data. */
export class MeddraLoaders {
  private readonly terms = new DataLoader(
    async (keys: readonly TermKey[]) => {
      const rows = await this.context.db.query<MeddraTerm>(sql`
        SELECT ${TERM_COLUMNS} FROM unnest(${keys.map(([version]) => version)}::text[], ${keys.map(([, code]) => code)}::text[])
          AS k(version, llt_code) JOIN meddra_terms t USING (version, llt_code) ${PRIMARY_PATH_JOIN}`);
      const found = new Map(rows.map((term) => [[term.version, term.lltCode].join(), term]));
      return keys.map((key) => found.get(key.join()) ?? null);
    },
    { cacheKeyFn: (key: TermKey) => key.join() },
  );

  constructor(private readonly context: LoaderContext) {}

  versions(): Promise<MeddraVersionRow[]> {
    return this.context.db.query(sql`SELECT * FROM meddra_versions ORDER BY loaded_at DESC, version`);
  }

  async term(version: string | null, lltCode: string | null): Promise<MeddraTerm | null> {
    return version === null || lltCode === null ? null : this.terms.load([version, lltCode]);
  }

  async search(
    version: string | undefined,
    text: string,
    first = DEFAULT_SEARCH_LIMIT,
  ): Promise<MeddraTerm[]> {
    const problem = textProblem(text, MAX_SEARCH_LENGTH);
    if (problem) throw new ApiError('BAD_USER_INPUT', `"text" ${problem}.`);
    if (first < 0 || first > MAX_PAGE_SIZE)
      throw new ApiError('BAD_USER_INPUT', `"first" must be between 0 and ${MAX_PAGE_SIZE}.`);
    // Without a letter or a digit there is no trigram, and the whole index would be read to find nothing.
    if (version === undefined || !/[\p{L}\p{N}]/u.test(text)) return [];
    return searchTerms(this.context.db, version, text, first);
  }
}
