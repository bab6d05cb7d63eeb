// The operations that GraphiQL opens with.
import { describe, expect, test } from 'vitest';
import { findSample, variablesFor } from '../../../public/sample.js';
import { DEMO_ACCOUNTS } from '../../../src/demo/accounts.js';
import { seedDemo } from '../../../src/demo/seed.js';
import { readExamples } from '../../../src/server/pages/graphiql.js';
import { insertEvent } from '../../../src/services/events/insert.js';
import { insertParticipant } from '../../../src/services/participants/enrol.js';
import { publishDesign } from '../../../src/services/publishing/install.js';
import { createStudy } from '../../../src/services/studies/create.js';
import { addSite } from '../../../src/services/studies/sites.js';
import { PASSWORD } from '../../support/databases.js';
import { trialForFile, trialForTest } from '../../support/trial.js';

const demo = await trialForFile({ demo: true, worker: false });
const live = await trialForFile({ worker: false });

describe('the examples', () => {
  /** Runs every example as GraphiQL would, and returns the responses by operation name. */
  async function runExamples(client, options = { demo: true }) {
    const sample = await findSample((query) => client.request(query), options);
    const results = {};
    for (const query of readExamples()) {
      const [, name] = /^(?:query|mutation) (\w+)/m.exec(query);
      results[name] = await client.request(query, variablesFor(query, sample));
    }
    return results;
  }
  const codesOf = (results) =>
    Object.values(results).flatMap(({ errors = [] }) => errors.map(({ extensions }) => extensions.code));

  /** A study with none of the demo's names, and no free text. */
  async function createOtherStudy(tx, kind) {
    const environments = await createStudy(tx, {
      oid: 'S',
      name: 'Other',
      protocol: 'S',
      description: '',
      modules: [],
    });
    const environment = environments[kind];
    const items = [{ oid: 'I', name: 'I', label: 'Pulse', dataType: 'INTEGER' }];
    const groups = [{ oid: 'G', name: 'G', repeating: false, items }];
    await publishDesign(tx, environment, {
      forms: [{ oid: 'F', name: 'F', versions: [{ oid: 'V', name: '1', groups }] }],
      events: [
        { oid: 'E', name: 'E', kind: 'VISIT', repeating: false, forms: [{ formOid: 'F', required: true }] },
      ],
    });
    const siteId = await addSite(tx, environment, { oid: 'A', name: 'A' });
    await insertParticipant(tx, { environmentId: environment.id, siteId, label: 'has no events' });
    const participant = await insertParticipant(tx, { environmentId: environment.id, siteId, label: 'next' });
    await insertEvent(tx, participant, { oid: 'E', repeat: 1, startDate: '2026-01-05' });
    return environment;
  }

  test('do their work for a CRC', async () => {
    const results = await runExamples(demo.as('site-crc'));
    expect(Object.keys(results)).toHaveLength(8);
    expect(results.WhoAmI.data.viewer.allowedActions).toContain('CONTACT_MANAGE');
    expect(results.Participants.data.viewer.environments[0].participants).toMatchObject({
      totalCount: 20,
      pageInfo: { hasNextPage: true },
    });
    expect(results.TwoRoles.data.participant.contact.firstName).toBe('Bruno');
    expect(results.TwoRoles.data.form.items).toContainEqual({
      label: 'Treatment arm',
      value: null,
      withheld: true,
    });
    expect(results.Casebook.data.node.casebook.events[0].definition.name).toBe('Screening');
    expect(results.Decision.data).toMatchObject({
      seeContact: { allowed: true },
      closeQueries: { allowed: false },
    });
    expect(results.Matrix.data.accessMatrix.length).toBeGreaterThan(100);
    expect(results.SaveForm.data.formSave.form.items).toContainEqual({ oid: 'NOTES', value: 'Checked' });
    expect(results.RaiseQuery.data.dataQueryOpen.dataQuery.status).toBe('NEW');
  });

  test('a second save conflicts, as its comment says', async () => {
    const client = demo.as('other-site-crc');
    const query = readExamples().find((example) => example.includes('mutation SaveForm'));
    const variables = variablesFor(query, await findSample((text) => client.request(text), { demo: true }));
    const save = async () => (await client.query(query, variables)).formSave.userErrors;
    expect(await save()).toEqual([]);
    expect(await save()).toMatchObject([{ code: 'VERSION_CONFLICT' }]);
  });

  test.each(DEMO_ACCOUNTS.map(({ username }) => username))(
    'fail only for lack of permission for %s',
    async (username) => {
      const results = await runExamples(demo.as(username));
      // An Admin without a role has no record to put in the variables.
      const refusals = username === 'admin' ? ['FORBIDDEN', 'NOT_FOUND'] : ['FORBIDDEN'];
      expect(codesOf(results).filter((code) => !refusals.includes(code))).toEqual([]);
      expect(JSON.stringify(results)).not.toContain('"userErrors":[{');
    },
  );

  test('change nothing in Production outside the demo', async () => {
    const before = await live.digest();
    const results = await runExamples(live.as('site-crc'), { demo: false });
    expect(results.TwoRoles.data.participant.label).toBe('101-001');
    expect(codesOf([results.SaveForm, results.RaiseQuery])).toEqual(['NOT_FOUND', 'NOT_FOUND']);
    expect(await live.digest()).toEqual(before);
  });

  test.each([
    ['PRODUCTION', true],
    ['TEST', false],
  ])('run in another study, in %s', async (kind, inDemo) => {
    const trial = await trialForTest({ empty: true });
    await seedDemo(trial.runtime, PASSWORD, (tx) => createOtherStudy(tx, kind));
    const results = await runExamples(trial.as('site-crc'), { demo: inDemo });
    expect(codesOf(results)).toEqual([]);
    expect(results.Casebook.data.node.label).toBe('next');
    expect(results.SaveForm.data.formSave.userErrors).toEqual([]);
    expect(results.RaiseQuery.data.dataQueryOpen.dataQuery.item.label).toBe('Pulse');
  });
});
