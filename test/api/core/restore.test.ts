import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, expect, inject, test } from 'vitest';
import { WebhookSender } from '../../../src/jobs/webhooks.js';
import { numberChanges } from '../../../src/services/feed/numbering.js';
import { rotateKeys } from '../../../src/services/keys/rotate.js';
import { createTokenClient, READ_ACTIONS } from '../../support/api-tokens.js';
import { backUp, restore } from '../../support/backups.js';
import { casebookMaker } from '../../support/casebooks.js';
import { Client } from '../../support/client.js';
import { scratchFolder } from '../../support/command.js';
import { createDatabase } from '../../support/databases.js';
import { CHANGES, currentCursor, receiverForFile } from '../../support/feed.js';
import { startTrial, trialForFile } from '../../support/trial.js';

const receiver = await receiverForFile();
const options = { worker: false, webhookTargets: [new URL(receiver.url)] };
const trial = await trialForFile(options);
const { environmentId: id, siteIds } = await casebookMaker(trial);
let restored;
afterAll(() => restored?.stop());

const keys = {};
function enrol(node, label) {
  const query = `mutation { participantAdd(input: { siteId: "${siteIds[0]}", label: "${label}" }) { participant { id } } }`;
  return node.as('site-crc').post({ query }, { 'idempotency-key': (keys[label] ??= randomUUID()) });
}
const idIn = ({ data }) => data.participantAdd.participant.id;

async function deliver({ runtime }) {
  const errors = [];
  const stopping = new AbortController().signal;
  const sender = new WebhookSender({ runtime, stopping, onError: (error) => errors.push(error) }, stopping);
  await numberChanges(runtime.db);
  await sender.start();
  await sender.finished();
  expect(errors).toEqual([]);
  return receiver.at('/').map(({ body }) => JSON.parse(body).type);
}

test('after a restore, webhooks and feed cursors report that changes were lost', async () => {
  const partner = await createTokenClient(trial.as('site-monitor'), READ_ACTIONS);
  await trial
    .as('admin')
    .must('webhookCreate', { environmentId: id, url: receiver.url, runAs: 'site-monitor' });
  const kept = idIn(await enrol(trial, 'KEPT'));
  const earlier = await currentCursor(partner, id);
  // The backup holds a message that waits for its retry.
  receiver.answers.set('/', (response) => response.writeHead(500).end());
  await deliver(trial);
  receiver.answers.clear();
  const file = join(scratchFolder(), 'backup');
  await backUp(trial.databaseUrl, file);

  await enrol(trial, 'LOST');
  const later = await currentCursor(partner, id);
  await rotateKeys(trial.runtime);
  await trial.sql(`UPDATE keys SET used_from = used_from - interval '1 hour'`);
  await trial.runtime.keys.refresh(trial.runtime.db);
  const underLostKey = await currentCursor(partner, id);

  const databaseUrl = await createDatabase(inject('postgresUrl'));
  await restore(databaseUrl, file);
  restored = await startTrial({ ...options, databaseUrl });
  expect(await deliver(restored)).toEqual(['records.changed', 'records.missed']);

  const [replayed, ...added] = [
    await enrol(restored, 'KEPT'),
    await enrol(restored, 'NEW'),
    await enrol(restored, 'LOST'),
  ];
  expect([idIn(replayed), replayed.extensions]).toEqual([kept, { replayed: ['participantAdd'] }]);
  await deliver(restored);
  expect(receiver.heardAt('/')).toEqual([kept, ...added.map(idIn)]);

  // The feed has grown past the lost cursors by now.
  const poll = (after) => new Client(restored.url, partner.token).request(CHANGES, { id, after });
  const { nodes } = (await poll(earlier)).data.node.changes;
  expect(nodes.map(({ recordId }) => recordId)).toEqual(added.map(idIn));
  for (const cursor of [later, underLostKey])
    expect((await poll(cursor)).errors[0].extensions.reason).toBe('CURSOR_EXPIRED');
});
