import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { valueOf, values } from '../support/client.js';
import { enrolWithVitals, installationForFile, statusOf, waitFor } from './installation.js';

const POOL_SIZE = 10;
const UNAVAILABLE = { code: 'UNAVAILABLE', message: 'The database is unavailable or busy. Try again.' };
const installation = await installationForFile();

async function nodeWithForm(label, settings = {}) {
  const node = await installation.startNode(label, settings);
  const { environmentId, formIds } = await enrolWithVitals(node.client, [label]);
  return {
    ...node,
    environmentId,
    formId: formIds[0],
    save: (NOTES) => node.client.mutate('formSave', { formId: formIds[0], values: values({ NOTES }) }),
    notes: async () => valueOf(await node.client.node(formIds[0], 'items { oid row value }'), 'NOTES'),
  };
}

/** Starts saves that each hold a connection, and wait for the participant until `release`. */
async function startBlockedSaves(node, count) {
  const holder = await installation.session();
  await holder.sql(`BEGIN; SELECT FROM participants WHERE label = '${node.name}' FOR UPDATE`);
  const saves = Promise.all(Array.from({ length: count }, (_, index) => node.save(`Blocked ${index}`)));
  const waiting = `SELECT FROM pg_stat_activity WHERE application_name = $1 AND wait_event_type = 'Lock'`;
  await waitFor(
    'the saves to wait',
    async () => (await installation.sql(waiting, [node.name])).length === count,
  );
  return { saves, release: holder.end };
}

async function expectUnavailable(node) {
  const [read, write, ready, alive] = await Promise.all([
    node.client.post({ query: '{ viewer { user { id } } }' }),
    node.save('Refused'),
    statusOf(node, '/readyz'),
    statusOf(node, '/healthz'),
  ]);
  expect(read.errors).toMatchObject([{ message: UNAVAILABLE.message, extensions: { code: 'UNAVAILABLE' } }]);
  expect(write.error).toMatchObject(UNAVAILABLE);
  expect([read.status, ready, alive]).toEqual([503, 503, 200]);
}

test('an exhausted pool refuses more work, and loses none that it took', async () => {
  const node = await nodeWithForm('POOL');
  const { saves, release } = await startBlockedSaves(node, POOL_SIZE);
  await expectUnavailable(node);
  await release();
  expect(await saves).toEqual(Array(POOL_SIZE).fill({ userErrors: [] }));
  expect(await node.notes()).toMatch(/^Blocked/);
  // Every connection has returned to the pool.
  const again = await startBlockedSaves(node, POOL_SIZE);
  await again.release();
  expect(await again.saves).toEqual(Array(POOL_SIZE).fill({ userErrors: [] }));
});

test('a database restart fails the writes under way and those that follow, and then the node goes on', async () => {
  const node = await nodeWithForm('RESTART');
  await node.save('Before');
  const { saves } = await startBlockedSaves(node, 3);
  await installation.stopPostgres();
  const answers = await saves;
  await expectUnavailable(node);
  await installation.startPostgres();
  await waitFor('the node to be ready', async () => (await statusOf(node, '/readyz')) === 200);
  // The lock's holder may be ended first, and a save then gets through.
  const saved = answers.flatMap(({ error }, index) => (error ? [] : `Blocked ${index}`));
  for (const { error } of answers) if (error) expect(error).toMatchObject(UNAVAILABLE);
  expect(saved.length > 0 ? saved : ['Before']).toContain(await node.notes());
  expect(await node.save('After')).toEqual({ userErrors: [] });
  expect(await node.notes()).toBe('After');
});

function post(node, path, length, start) {
  const socket = connect(new URL(node.url).port, '127.0.0.1').on('error', () => {});
  socket.write(
    `POST ${path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${node.client.token}\r\n` +
      `Content-Type: application/json\r\nContent-Length: ${length}\r\n\r\n${start}`,
  );
  return socket;
}

async function readToEnd(socket) {
  let answer = '';
  await new Promise((closed) => socket.on('data', (chunk) => (answer += chunk)).on('close', closed));
  return answer;
}

test('slow senders get 408, and meanwhile hold no connection to the database', async () => {
  const node = await nodeWithForm('SENDERS', { TRIALGATE_CLIENT_SECONDS: '4' });
  const many = (open) => Array.from({ length: 2 * POOL_SIZE }, open);
  const dripping = many(() => post(node, '/graphql', 100_000, '{'));
  const silent = many(() => post(node, `/imports?environmentId=${node.environmentId}`, 100_000, 'ID,'));
  const drip = setInterval(() => dripping.forEach((socket) => socket.write(' ')), 200);
  const sockets = [...dripping, ...silent];
  const answers = Promise.all(sockets.map(readToEnd)).finally(() => clearInterval(drip));
  await sleep(500);
  expect(await node.save('Meanwhile')).toEqual({ userErrors: [] });
  expect(sockets.filter(({ closed }) => closed)).toEqual([]);
  for (const answer of await answers) expect(answer).toMatch(/^HTTP\/1.1 408.*"limit":"CLIENT_TIME"/s);
  expect(await installation.sql('SELECT id FROM files WHERE sha256 IS NULL')).toEqual([]);
});

test('a client that stops reading is cut off, and holds up nobody', async () => {
  const node = await nodeWithForm('READER', { TRIALGATE_CLIENT_SECONDS: '1' });
  await node.save('x'.repeat(10_000));
  // 19 MB, which is more than the sockets' buffers take.
  const copies = Array.from({ length: 1900 }, (_, index) => `v${index}: value`).join(' ');
  const body = JSON.stringify({
    query: `{ node(id: "${node.formId}") { ... on Form { items { ${copies} } } } }`,
  });
  const socket = post(node, '/graphql', body.length, body);
  await once(socket, 'readable');
  expect(await node.save('Meanwhile')).toEqual({ userErrors: [] });
  await sleep(5000);
  const answer = await readToEnd(socket);
  expect(answer.slice(0, 12)).toBe('HTTP/1.1 200');
  expect(answer.length).toBeLessThan(19_000_000);
  expect(await node.stop()).toMatchObject({ status: 0 });
});
