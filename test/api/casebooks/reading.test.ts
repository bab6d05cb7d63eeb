import { describe, expect, test, vi } from 'vitest';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const nodeQuery = (selection) => `query ($id: ID!) { node(id: $id) { ${selection} } }`;

describe('scope', () => {
  test.each([
    ['study-viewer', 60, 3],
    ['site-crc', 20, 1],
    ['two-sites', 40, 2],
  ])('%s reaches %i participants at %i sites', async (username, participants, sites) => {
    const environment = await trial.as(username).environment('sites { id } participants { totalCount }');
    expect(environment.participants.totalCount).toBe(participants);
    expect(environment.sites).toHaveLength(sites);
  });

  test("another site's records answer exactly as records that do not exist", async () => {
    const other = await manager.participant('102-002');
    const { dataQueries } = await trial.as('other-site-crc').environment('dataQueries { nodes { id } }');
    const ids = [
      other.id,
      other.site.id,
      other.events[0].id,
      other.form('VITALS').id,
      dataQueries.nodes[0].id,
    ];
    for (const id of ids) {
      expect(await manager.query(nodeQuery('id'), { id })).toEqual({ node: { id } });
      const missing = id.replace(/_.*/, `_${crypto.randomUUID()}`);
      for (const asked of [id, missing]) {
        expect(await crc.request(nodeQuery('__typename id'), { id: asked })).toEqual({
          data: { node: null },
        });
      }
    }
  });

  test.each([
    '',
    'x',
    'Form_1',
    'constructor_00000000-0000-0000-0000-000000000000',
    "EventDefinition_'--",
    'Form_\0',
  ])('the malformed ID %j is null', async (id) => {
    expect(await crc.request(nodeQuery('id'), { id })).toEqual({ data: { node: null } });
  });

  test('an Admin without a role sees that a study exists, and no clinical data', async () => {
    const { data, errors } = await trial
      .as('admin')
      .request('{ viewer { environments { kind participants { totalCount } } } }');
    expect(data.viewer.environments).toEqual([
      { kind: 'PRODUCTION', participants: null },
      { kind: 'TEST', participants: null },
    ]);
    expect(errors[0].extensions).toEqual({
      code: 'FORBIDDEN',
      action: 'PARTICIPANT_VIEW',
      reason: 'NO_ROLE',
    });
    expect(await trial.as('admin').node((await crc.participant('101-001')).id, 'id')).toBeNull();
  });

  test('an account is visible to itself and to those who may list users', async () => {
    const { id } = (await crc.query('{ viewer { user { id } } }')).viewer.user;
    for (const reader of [crc, manager, trial.as('admin')]) {
      expect(await reader.node(id, 'username')).toEqual({ username: 'site-crc' });
    }
    expect(await trial.as('site-data-manager').node(id, 'username')).toBeNull();
  });

  test('an event definition is a node for those with a role', async () => {
    const [definition] = (await crc.environment('eventDefinitions { id oid kind repeating }'))
      .eventDefinitions;
    expect(definition).toMatchObject({ oid: 'SCREENING', kind: 'VISIT', repeating: false });
    expect(await crc.node(definition.id, 'name')).toEqual({ name: 'Screening' });
    expect(await trial.as('admin').node(definition.id, 'name')).toBeNull();
  });
});

describe('fields of a visible record', () => {
  test('a refused field is null with an error, and its siblings survive', async () => {
    const { id } = await crc.participant('101-001');
    const query = nodeQuery('... on Participant { label contact { firstName } }');
    expect(await crc.query(query, { id })).toEqual({
      node: { label: '101-001', contact: { firstName: 'Bruno' } },
    });
    expect(await trial.as('site-monitor').request(query, { id })).toMatchObject({
      data: { node: { label: '101-001', contact: null } },
      errors: [
        {
          path: ['node', 'contact'],
          extensions: { code: 'FORBIDDEN', action: 'CONTACT_MANAGE', reason: 'ROLE_LACKS_ACTION' },
        },
      ],
    });
  });

  test('each record is authorized by the role at its own site', async () => {
    const { data } = await trial
      .as('two-sites')
      .request('{ viewer { environments { participants { nodes { label contact { email } } } } } }');
    const { nodes } = data.viewer.environments[0].participants;
    expect(nodes.filter(({ contact }) => contact).map(({ label }) => label.slice(0, 3))).toEqual(
      Array(20).fill('101'),
    );
  });

  test("a tagged form shows its name and status, and its values only to a role with the tag's level", async () => {
    const { id } = (await manager.participant('101-001')).form('GENOTYPE');
    const query = nodeQuery('... on Form { name status items { value } }');
    expect(await manager.request(query, { id })).toMatchObject({
      data: { node: { name: 'Genotype', status: 'IN_PROGRESS', items: null } },
      errors: [{ extensions: { action: 'FORM_READ', reason: 'FORM_LEVEL_TOO_LOW' } }],
    });
    expect((await trial.as('geneticist').query(query, { id })).node.items[0]).toEqual({ value: 'DNA-7001' });
  });

  test.each([
    ['DOSING', 'ARM', 'pharmacist', 'PLACEBO', 'KIT'],
    ['FOLLOW_UP_CONTACT', 'ADDRESS', 'site-investigator', '1 Example Street', 'MAY_CALL'],
  ])(
    'in %s, %s is withheld without an error from all but a %s',
    async (formOid, oid, reader, value, sibling) => {
      const { id } = (await manager.participant('101-001')).form(formOid);
      const read = async (client) => (await client.node(id, 'items { oid value withheld }')).items;
      expect(await read(manager)).toContainEqual({ oid, value: null, withheld: true });
      expect(await read(manager)).toContainEqual({
        oid: sibling,
        value: expect.any(String),
        withheld: false,
      });
      expect(await read(trial.as(reader))).toContainEqual({ oid, value, withheld: false });
    },
  );

  test('a repeating group lists every item once per row', async () => {
    const { items } = (await crc.participant('101-002')).form('HISTORY');
    expect(items.map(({ oid, row }) => `${oid} ${row}`)).toEqual([
      'SEX 1',
      'DIAGNOSED 1',
      'RISKS 1',
      'DRUG 1',
      'SINCE 1',
      'DRUG 2',
      'SINCE 2',
    ]);
  });
});

describe('paging', () => {
  async function pageThrough(list, first) {
    const ids = [];
    for (let after = null, more = true; more;) {
      const page = (
        await manager.environment(`${list}(first: ${first}, after: ${JSON.stringify(after)}) {
        edges { cursor node { id } } pageInfo { hasNextPage endCursor } }`)
      )[list];
      expect(page.pageInfo.endCursor).toBe(page.edges.at(-1).cursor);
      ids.push(...page.edges.map(({ node }) => node.id));
      ({ hasNextPage: more, endCursor: after } = page.pageInfo);
    }
    return ids;
  }

  test.each([
    ['participants', 60],
    ['dataQueries', 12],
  ])('%s gives each record once, whatever the page size', async (list, count) => {
    const all = await pageThrough(list, 1000);
    expect(new Set(all).size).toBe(count);
    expect(await pageThrough(list, 4)).toEqual(all);
  });

  const forgedCursor = (...parts) => JSON.stringify(Buffer.from(JSON.stringify(parts)).toString('base64url'));
  test.each([
    'participants(first: -1)',
    'participants(first: 1001)',
    'participants(after: "nonsense")',
    `participants(after: ${forgedCursor('datasets', 'a')})`,
    `dataQueries(after: ${forgedCursor('dataQueries', '2026-02-30T00:00:00.000Z', crypto.randomUUID())})`,
    `dataQueries(after: ${forgedCursor('dataQueries', '2026-02-01T00:00:00.000Z', 'x')})`,
  ])('%s is refused', async (field) => {
    const { errors } = await manager.request(`{ viewer { environments { ${field} { totalCount } } } }`);
    expect(errors[0].extensions.code).toBe('BAD_USER_INPUT');
  });
});

test('the number of SQL statements does not grow with the number of rows', async () => {
  async function countStatements(first) {
    const pipelineSpy = vi.spyOn(trial.runtime.db, 'pipeline');
    await manager.request(`{ viewer { environments {
      participants(first: ${first}) { nodes { site { name } casebook { events { definition { name } forms { items { value } } } } } }
    } } }`);
    await manager.environment(
      `dataQueries(first: ${first}) { nodes { participant { label } item { value } entries { text } } }`,
    );
    const count = pipelineSpy.mock.calls.flat(2).length;
    pipelineSpy.mockRestore();
    return count;
  }
  await countStatements(1);
  expect(await countStatements(60)).toBe(await countStatements(1));
});

test('the number of SQL statements does not grow with the number of audit entries', async () => {
  async function countStatements(first) {
    const pipelineSpy = vi.spyOn(trial.runtime.db, 'pipeline');
    const { auditEntries } = await manager.environment(
      `auditEntries(first: ${first}, filter: { changes: [ITEM_VALUE] }) { nodes { newValue form { name } participant { label } } }`,
    );
    const count = pipelineSpy.mock.calls.flat(2).length;
    pipelineSpy.mockRestore();
    expect(auditEntries.nodes).toHaveLength(first);
    return count;
  }
  expect(await countStatements(300)).toBe(await countStatements(1));
});
