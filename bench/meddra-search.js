// Times MedDRA search in a generated dictionary of 90,000 terms. Run: npm run build && node bench/meddra-search.js
import { loadavg } from 'node:os';
import sql from 'sql-template-tag';
import { DEFAULT_SEARCH_LIMIT, buildSearchStatements, searchTerms } from '../dist/loaders/review/meddra.js';
import { OPERATOR } from '../dist/permissions/principal.js';
import { loadDictionary } from '../dist/services/coding/dictionary.js';
import { transact } from '../dist/services/core/transaction.js';
import { withRuntime } from './study.js';

const TERMS = 90_000;
const TERMS_PER_PT = 3;
const SEARCHES = 100;
const SCANS = 3;
const VERSION = 'generated';

let seed = 1;
const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
const pick = (list, skew = 1) => list[Math.floor(random() ** skew * list.length)];

// As in medical language, words share their endings, and a few words are in thousands of terms.
const syllable = () =>
  pick('b c d f g h l m n p r s t v br ch cr gl ph pl st th tr'.split(' ')) +
  pick([...'aeiouy']) +
  pick(['', '', ...'lmnrs']);
const ENDINGS = ['', '', 'al', 'ic', 'itis', 'osis', 'oma', 'ia', 'ary', 'tion', 'ed', 'ous'];
const WORDS = Array.from(
  { length: 15_000 },
  () => Array.from({ length: pick([1, 2, 2, 3]) }, syllable).join('') + pick(ENDINGS),
);
const phrase = () => Array.from({ length: pick([1, 2, 3, 3, 4, 5]) }, () => pick(WORDS, 3)).join(' ');

function generate() {
  const names = new Set();
  while (names.size < TERMS) names.add(phrase());
  const code = (index) => String(90_000_000 + index);
  const terms = [...names].map((name, index) => ({
    code: code(index),
    name,
    ptCode: code(index - (index % TERMS_PER_PT)),
    current: true,
  }));
  const above = Object.fromEntries(
    ['hlt', 'hlgt', 'soc'].flatMap((level, index) => [
      [`${level}Code`, code(TERMS + index)],
      [`${level}Name`, 'Invented'],
    ]),
  );
  const paths = terms
    .filter((term) => term.code === term.ptCode)
    .map(({ ptCode, name }) => ({ ptCode, ptName: name, ...above, primary: true }));
  return { version: VERSION, language: 'English', terms, paths };
}

async function time(db, texts) {
  const times = [];
  for (const text of texts) {
    const start = performance.now();
    await searchTerms(db, VERSION, text, DEFAULT_SEARCH_LIMIT);
    times.push(performance.now() - start);
  }
  times.sort((a, b) => a - b);
  return { median: times[Math.floor(times.length / 2)], p95: times[Math.floor(times.length * 0.95)] };
}

async function measure(runtime) {
  const dictionary = generate();
  const asOperator = (work) => transact({ runtime, principal: OPERATOR }, work);
  const start = performance.now();
  await asOperator((tx) => loadDictionary(tx, dictionary));
  console.log(`Loaded ${TERMS} generated terms in ${((performance.now() - start) / 1000).toFixed(1)} s.`);

  const names = Array.from({ length: SEARCHES }, () => pick(dictionary.terms).name);
  const kinds = {
    'one word': names.map((name) => name.split(' ')[0]),
    'a whole term, misspelt': names.map((name) => name.slice(0, 2) + name.slice(3)),
  };
  for (const [kind, texts] of Object.entries(kinds)) {
    const { median, p95 } = await time(runtime.db, texts);
    const scan = await asOperator(async (tx) => {
      await tx.query(sql`SET LOCAL enable_bitmapscan = off`);
      await tx.query(sql`SET LOCAL plan_cache_mode = force_custom_plan`);
      return time(tx, texts.slice(0, SCANS));
    });
    console.log(
      `${kind}: median ${median.toFixed(1)} ms, 95th percentile ${p95.toFixed(1)} ms;`,
      `${(scan.median / median).toFixed(0)} times as fast as without the index.`,
    );
  }
  const [statement] = buildSearchStatements(VERSION, names[0], DEFAULT_SEARCH_LIMIT);
  const rows = await runtime.db.query(sql`EXPLAIN (ANALYZE, BUFFERS off) ${statement}`);
  const plan = rows.flatMap(Object.values).join('\n');
  console.log(`Load average: ${loadavg()[0].toFixed(1)}\n\n${plan}`);
  if (!plan.includes('meddra_terms_trigrams')) throw new Error('The search does not use its index.');
}

await withRuntime(measure);
