// The leak test with active rules: each kind of reader crawls their tests, activity, queries, hints and reports.
import { expect, test } from 'vitest';
import { OPERATOR } from '../../../src/permissions/principal.js';
import { addRules } from '../../../src/services/rules/manage.js';
import { crawl, CRAWL_SERVER_OPTIONS, introspect } from '../../support/crawler.js';
import { produce } from '../../support/files.js';
import { MARKER, mayRead, plantStudy } from '../../support/planted-study.js';
import { insert, query, ruleFile, showOrHide } from '../../support/rules.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ ...CRAWL_SERVER_OPTIONS, empty: true });
const planted = await plantStudy(trial.runtime);
const manager = trial.as('study-data-manager');
const { id: environmentId } = await manager.environment('id');
const { idAt } = planted;

// Each item has a rule of the same name, which raises a query, sets a hint and copies the item onto itself.
const ITEMS = ['plain', 'blinded', 'contact', 'tagged'];
const xml = ruleFile(
  ...ITEMS.map((oid) => [
    oid,
    oid,
    `${oid} ct "zz"`,
    query(`said.${oid}`) + showOrHide(oid) + insert(oid, oid),
  ]),
);
const { rules } = await manager.must('rulesAdd', { environmentId, xml }, 'rules { id }');
const [foreign] = await addRules(
  { runtime: trial.runtime, principal: OPERATOR },
  { environmentId: idAt('foreign', 'Environment'), xml },
);
const report = await produce(manager, 'rulesRun', { environmentId });
const schema = await introspect(manager);

test.each(['study-data-manager', 'site-monitor', 'pharmacist'])(
  '%s finds nothing that the role may not read',
  async (username) => {
    const ids = [...planted.ids.home, ...rules.map(({ id }) => id), `Rule_${foreign.id}`];
    const text = await crawl(trial.as(username), schema, ids);
    expect(text.match(MARKER).filter((marker) => !mayRead(username, marker))).toEqual([]);
    expect(text.includes('"Raised a query."')).toBe(username === 'study-data-manager');

    const forms = planted.ids.home.filter((id) => id.startsWith('Form_'));
    const { items, dataQueries } = await trial
      .as(username)
      .node(forms[0], 'items { oid ruleDisplay { shown } } dataQueries { entries { text } }');
    const readable = ITEMS.filter((oid) => mayRead(username, `zz.home.${oid}.value`));
    expect(items.filter(({ ruleDisplay }) => ruleDisplay).map(({ oid }) => oid)).toEqual(readable);
    expect(
      JSON.stringify(dataQueries)
        .match(/(?<=said\.)\w+/g)
        .sort(),
    ).toEqual(readable.sort());
  },
);

test("a manager's report, activity and tests cover only the untagged item", async () => {
  expect(ITEMS.filter((oid) => report.text.includes(`"${oid}"`))).toEqual(['plain']);
  const participantId = idAt('home', 'Participant');
  const { data } = await manager.request(`{ viewer { environments { rules { nodes {
    activity { totalCount } test(participantId: "${participantId}") { inputs { value } } } } } } }`);
  const [plain, ...restricted] = data.viewer.environments[0].rules.nodes;
  expect(plain).toEqual({
    activity: { totalCount: 6 },
    test: [{ inputs: [{ value: 'zz.home.plain.value' }] }],
  });
  expect(restricted).toEqual(Array(3).fill({ activity: { totalCount: 0 }, test: null }));
});

test("another environment's rules and participants are out of reach", async () => {
  const ruleId = `Rule_${foreign.id}`;
  expect((await manager.mutate('ruleRemove', { ruleId })).error.code).toBe('NOT_FOUND');
  expect(
    (await manager.mutate('rulesDownload', { environmentId, ruleIds: [ruleId] })).userErrors,
  ).toHaveLength(1);
  await expect(
    manager.node(rules[0].id, `test(participantId: "${idAt('test', 'Participant')}") { result }`),
  ).rejects.toThrow('NOT_FOUND');
});

test('rule effects and their audit entries store no item values', async () => {
  const rows = await trial.sql(
    `SELECT t::text FROM rule_effects t UNION ALL SELECT t::text FROM audit_entries t WHERE type = 'RULE_ACTION'`,
  );
  expect(rows.length).toBeGreaterThan(0);
  expect(JSON.stringify(rows).match(MARKER)).toBeNull();
});
