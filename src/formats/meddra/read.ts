import type { Dictionary, LowestLevelTerm, TermPath } from './dictionary.js';
import { readRecords, type AsciiFile, type AsciiRecord } from './records.js';

/** The files that Trialgate reads. The other files of a distribution are redundant, or not needed for coding. */
export type Distribution = Record<'meddra_release' | 'llt' | 'pt' | 'mdhier', AsciiFile>;

/** The translations that are distributed in "extended ASCII". The others are in UTF-8. */
const WESTERN_LANGUAGES = /english|dutch|french|german|italian|portuguese|brazil|spanish/i;

interface PreferredTerm {
  record: AsciiRecord;
  name: string;
  socCode: string;
}
type PreferredTerms = ReadonlyMap<string, PreferredTerm>;

function readRelease(file: AsciiFile): Pick<Dictionary, 'version' | 'language'> {
  const [record, second] = readRecords(file, true);
  if (second) throw second.error('a release has one record');
  const release = record.text(0, 'the version');
  const language = record.text(1, 'the language');
  if (!/^[\w.-]{1,30}$/.test(release)) throw record.error(`"${release}" is not a version, such as 27.1`);
  return { version: /^english$/i.test(language) ? release : `${release}-${language}`, language };
}

function requireUnique(seen: Map<string, number>, record: AsciiRecord, description: string): void {
  const line = seen.get(description);
  if (line !== undefined) throw record.error(`${description} is on line ${line} already`);
  seen.set(description, record.line);
}

function readPreferredTerms(records: AsciiRecord[]): PreferredTerms {
  const seen = new Map<string, number>();
  return new Map(
    records.map((record) => {
      const code = record.code(0, 'pt_code');
      requireUnique(seen, record, `the PT ${code}`);
      return [code, { record, name: record.text(1, 'pt_name'), socCode: record.code(3, 'pt_soc_code') }];
    }),
  );
}

function requirePreferredTerm(preferred: PreferredTerms, record: AsciiRecord, code: string): PreferredTerm {
  const term = preferred.get(code);
  if (!term) throw record.error(`the PT ${code} is not in pt.asc`);
  return term;
}

function readTerms(records: AsciiRecord[], preferred: PreferredTerms): LowestLevelTerm[] {
  const seen = new Map<string, number>();
  return records.map((record) => {
    const code = record.code(0, 'llt_code');
    const ptCode = record.code(2, 'pt_code');
    requireUnique(seen, record, `the LLT ${code}`);
    requirePreferredTerm(preferred, record, ptCode);
    return { code, name: record.text(1, 'llt_name'), ptCode, current: record.flag(9, 'llt_currency') };
  });
}

function readPaths(records: AsciiRecord[], preferred: PreferredTerms): TermPath[] {
  const seen = new Map<string, number>();
  return records.map((record) => {
    const path: TermPath = {
      ptCode: record.code(0, 'pt_code'),
      hltCode: record.code(1, 'hlt_code'),
      hlgtCode: record.code(2, 'hlgt_code'),
      socCode: record.code(3, 'soc_code'),
      ptName: record.text(4, 'pt_name'),
      hltName: record.text(5, 'hlt_name'),
      hlgtName: record.text(6, 'hlgt_name'),
      socName: record.text(7, 'soc_name'),
      primary: record.flag(11, 'primary_soc_fg'),
    };
    const { ptCode, hltCode, hlgtCode, socCode } = path;
    const term = requirePreferredTerm(preferred, record, ptCode);
    requireUnique(seen, record, `the path ${[ptCode, hltCode, hlgtCode, socCode].join(' > ')}`);
    // Files that disagree come from different releases, or one was saved in another encoding.
    if (path.ptName !== term.name)
      throw record.error(`the PT ${ptCode} is "${path.ptName}" here, and "${term.name}" in pt.asc`);
    if (!path.primary) return path;
    requireUnique(seen, record, `a primary path of the PT ${ptCode}`);
    if (socCode !== term.socCode)
      throw record.error(
        `the PT ${ptCode} has the primary SOC ${socCode} here, and ${term.socCode} in pt.asc`,
      );
    return path;
  });
}

/** Parses a MedDRA ASCII distribution. Throws an error with the file, line and cause of the first problem. */
export function readDictionary(files: Distribution): Dictionary {
  const release = readRelease(files.meddra_release);
  const western = WESTERN_LANGUAGES.test(release.language);
  const preferred = readPreferredTerms(readRecords(files.pt, western, 11));
  const terms = readTerms(readRecords(files.llt, western, 11), preferred);
  const paths = readPaths(readRecords(files.mdhier, western, 12), preferred);

  const withPrimaryPath = new Set(paths.filter(({ primary }) => primary).map(({ ptCode }) => ptCode));
  const withLowestLevelTerm = new Set(terms.map(({ ptCode }) => ptCode));
  for (const [code, { record }] of preferred) {
    if (!withPrimaryPath.has(code)) throw record.error(`the PT ${code} has no primary path in mdhier.asc`);
    if (!withLowestLevelTerm.has(code)) throw record.error(`the PT ${code} has no term in llt.asc`);
  }
  return { ...release, terms, paths };
}
