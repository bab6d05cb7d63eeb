import { getNamedType } from 'graphql';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DEMO_ACCOUNTS } from '../../src/demo/accounts.js';
import { Access } from '../../src/permissions/access.js';
import { SITE_ACTIONS } from '../../src/permissions/narrowing.js';
import { OPERATOR } from '../../src/permissions/principal.js';
import { actionScope } from '../../src/permissions/scope.js';
import { guardedFields } from '../../src/permissions/shield/guard.js';
import { protect } from '../../src/permissions/shield/protect.js';
import { buildUnprotectedSchema } from '../../src/resolvers/schema.js';
import { bearer } from '../support/api-tokens.js';
import { Client } from '../support/client.js';
import { crawl, CRAWLED, introspect, literal } from '../support/crawler.js';
import { makeDataset } from '../support/extracts.js';
import { MARKER, mayRead, plantStudy } from '../support/planted-study.js';
import { startTrial, trialForFile } from '../support/trial.js';

const trial = await trialForFile({ ...CRAWLED, empty: true });
const planted = await plantStudy(trial.runtime);
await makeDataset(trial.as('study-data-manager'));
const schema = await introspect(trial.as('admin'));

async function seenBy(username, server = trial) {
  const text = await crawl(server.as(username), schema, Object.values(planted.ids).flat());
  return [...new Set(text.match(MARKER))].sort();
}
const leakedTo = async (username, server = trial) =>
  (await seenBy(username, server)).filter((marker) => !mayRead(username, marker));

test.each(DEMO_ACCOUNTS.map(({ username }) => username))(
  '%s finds all that the role may read, and nothing else',
  async (username) => {
    expect(await seenBy(username)).toEqual(
      planted.markers.filter((marker) => mayRead(username, marker)).sort(),
    );
  },
);

describe('an API token', () => {
  const held = async (username) =>
    (await trial.as(username).query('{ viewer { allowedActions } }')).viewer.allowedActions;
  async function seenWith(username, wanted, input) {
    const client = await bearer(trial.as(username), (await held(username)).filter(wanted), input);
    return seenBy(username, { as: () => client });
  }
  const readBy = (username) => planted.markers.filter((marker) => mayRead(username, marker)).sort();

  test('of a study role, with one site, finds what the same role at that site would', async () => {
    const siteIds = (await trial.as('site-crc').environment('sites { id }')).sites.map(({ id }) => id);
    const seen = await seenWith('study-data-manager', (action) => SITE_ACTIONS.has(action), { siteIds });
    expect(seen).toEqual(readBy('site-data-manager'));
  });

  test('without the actions for values, contact details and queries finds only names', async () => {
    const wanted = (action) => SITE_ACTIONS.has(action) && !/^(FORM_READ|CONTACT_MANAGE|QUERY_)/.test(action);
    const seen = await seenWith('pharmacist', wanted);
    expect(seen).toEqual(['zz.home.plain.label', 'zz.home.plain.site']);
  });
});

test('a participant finds the present values of their own forms, and nothing else', async () => {
  const invitation = { participantId: planted.ids.home[0], delivery: 'IN_CLINIC' };
  const { accessCode } = await trial.as('site-crc').must('participantInvite', invitation, 'accessCode');
  const { token } = await trial.anonymous.must('participateLogin', { accessCode }, 'token');
  const self = new Client(trial.url, token);
  expect(await seenBy('participant', { as: () => self })).toEqual([
    'zz.home.contact.value',
    'zz.home.plain.value',
  ]);
});

test('the database holds no contact data in the clear, and the log no data at all', async () => {
  const tables = await trial.sql(`SELECT tablename FROM pg_tables WHERE schemaname = 'public'`);
  const rows = await trial.sql(
    tables.map(({ tablename }) => `SELECT t::text FROM ${tablename} t`).join(' UNION ALL '),
  );
  const stored = new Set(JSON.stringify(rows).match(MARKER));
  expect([...stored].sort()).toEqual(
    planted.markers.filter((marker) => !marker.includes('.contact.')).sort(),
  );
  expect(trial.logged.join('').match(MARKER)).toBeNull();
});

describe("every mutation, aimed at records outside the caller's scope", () => {
  const idsOf = (place) => (name) => {
    const type = name.replace(/Ids?$/, '').toLowerCase();
    return planted.ids[place].find((id) => id.toLowerCase().startsWith(`${type}_`));
  };
  // A filter or selection names no target. The other leak tests try them with records out of scope.
  const inputNames = ({ name, type }) => [
    name,
    ...Object.values(
      (!['filter', 'selection'].includes(name) && getNamedType(type).getFields?.()) || {},
    ).flatMap(inputNames),
  ];
  const aimed = (place) =>
    Object.values(schema.getMutationType().getFields()).filter(({ args }) =>
      args.flatMap(inputNames).some(idsOf(place)),
    );

  test.each([
    ['site-crc', 'away'],
    ['site-investigator', 'away'],
    ['site-data-manager', 'siteless'],
    ['study-data-manager', 'test'],
    ['study-data-manager', 'foreign'],
  ])('as %s at %s, finds nothing and changes nothing', async (username, place) => {
    const before = await trial.digest();
    const mutations = aimed(place);
    expect(mutations.length).toBeGreaterThan(7);
    for (const { name, args } of mutations) {
      const input = literal(
        args[0].type,
        'input',
        (field) => idsOf(place)(field) ?? (field === 'environmentId' ? 'none' : undefined),
      );
      const { data, errors } = await trial
        .as(username)
        .request(`mutation { ${name}(input: ${input}) { __typename } }`);
      expect({ name, data, code: errors?.[0].extensions.code }).toEqual({
        name,
        data: { [name]: null },
        code: 'NOT_FOUND',
      });
    }
    expect(await trial.digest()).toEqual(before);
  });
});

describe('the crawl notices', () => {
  test('a guard that is weakened', async () => {
    const weakened = buildUnprotectedSchema();
    for (const { field, guard } of guardedFields(weakened)) {
      if (guard === 'CONTACT_MANAGE') field.extensions = { guard: 'PARTICIPANT_VIEW' };
    }
    const server = await startTrial({ ...CRAWLED, databaseUrl: trial.databaseUrl, api: protect(weakened) });
    onTestFinished(() => server.stop());
    expect(await leakedTo('site-monitor', server)).toEqual(['zz.home.contact.name']);
  });

  test('a mask that is dropped', async () => {
    const spy = vi.spyOn(Access.prototype, 'can').mockReturnValue(true);
    onTestFinished(() => spy.mockRestore());
    expect(await leakedTo('site-crc')).toContain('zz.home.blinded.value');
  });

  test('a scope that is forgotten, together with the guards behind it', async () => {
    const spies = [
      vi
        .spyOn(Access.prototype, 'scope')
        .mockImplementation((action, columns) =>
          actionScope(trial.runtime.matrix, OPERATOR, action, columns),
        ),
      vi.spyOn(Access.prototype, 'decide').mockReturnValue({ allowed: true, reason: 'GRANTED' }),
    ];
    onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
    expect(await leakedTo('site-crc')).toEqual(
      expect.arrayContaining(['zz.away.plain.value', 'zz.foreign.tagged.query']),
    );
  });
});
