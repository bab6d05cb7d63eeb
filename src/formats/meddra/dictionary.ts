export interface LowestLevelTerm {
  code: string;
  name: string;
  ptCode: string;
  /** Only a current term can be assigned to a verbatim. */
  current: boolean;
}

/** One path through the hierarchy, from a preferred term up to a system organ class. */
export interface TermPath {
  ptCode: string;
  ptName: string;
  hltCode: string;
  hltName: string;
  hlgtCode: string;
  hlgtName: string;
  socCode: string;
  socName: string;
  primary: boolean;
}

export interface Dictionary {
  /** Such as "27.1". A translation has its language in the name: "27.1-French". */
  version: string;
  language: string;
  terms: LowestLevelTerm[];
  paths: TermPath[];
}

/** Normalizes case, spacing and Unicode form, so that texts can be compared. Stored keys depend on the result. */
export const normalizeTerm = (text: string): string =>
  text.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();
