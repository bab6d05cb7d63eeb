import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readSettings } from '../../../src/cli/settings.js';
import { WebhookSender } from '../../../src/jobs/webhooks.js';
import { auditSubjectIds } from '../../../src/services/core/audit-entry.js';
import { deleteExpiredChanges, numberChanges } from '../../../src/services/feed/numbering.js';
import { recordChanges } from '../../../src/services/feed/record.js';
import { RETRY_DELAYS } from '../../../src/services/webhooks/outbox.js';
import { deleteOldDeliveries, leaseDueWebhooks } from '../../../src/services/webhooks/store.js';
import { isAllowedTarget } from '../../../src/services/webhooks/targets.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { receiverForFile } from '../../support/feed.js';
import { trialForFile } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';
import { workerForTest } from '../../support/workers.js';

const receiver = await receiverForFile();
const trial = await trialForFile({ worker: false, webhookTargets: [new URL(`${receiver.url}/hooks`)] });
const admin = trial.as('admin');
const manager = trial.as('study-data-manager');
const { environmentId, studyId, siteIds, visit } = await casebookMaker(trial);
const visitA = await visit('started');
const visitB = await visit('started');

let sysbp = 100;
let serial = 0;
const save = ({ formId }) => manager.must('formSave', { formId, values: values({ SYSBP: `${++sysbp}` }) });
const skipWaiting = () => trial.sql('UPDATE webhooks SET due_at = now()');

/** Runs one delivery sweep, as a worker would, and waits for it to finish. */
async function deliver({ runtime = trial.runtime, timeoutMs, stopping = new AbortController().signal } = {}) {
  const errors = [];
  const workerContext = { runtime, stopping, onError: (error) => errors.push(error) };
  const sender = new WebhookSender(workerContext, stopping, timeoutMs);
  await numberChanges(runtime.db);
  await sender.start();
  await sender.finished();
  expect(errors).toEqual([]);
}

async function createWebhook(more = {}) {
  const path = `/hooks/${++serial}?key=private`;
  const input = { environmentId, url: receiver.url + path, runAs: 'site-monitor', ...more };
  const {
    webhook: { id },
    secret,
  } = await admin.must('webhookCreate', input, 'webhook { id } secret');
  onTestFinished(() => admin.mutate('webhookDelete', { webhookId: id }));
  return {
    id,
    secret,
    requests: () => receiver.at(path),
    receivedIds: () => receiver.heardAt(path),
    answer: (respond) => receiver.answers.set(path, respond),
    answerWith: (status) =>
      receiver.answers.set(path, (response) => response.writeHead(status).end('Its words.')),
    state: () => admin.node(id, 'paused pausedBecause nextAttemptAt'),
    log: async () =>
      (await admin.node(id, 'deliveries { nodes { messageId type status attempts responseStatus failure } }'))
        .deliveries.nodes,
  };
}

const verify = (secret, { body, headers }) => new Webhook(secret).verify(body, headers);

describe('delivery', () => {
  test('a worker posts the changes since its creation, signed, with ids and nothing else', async () => {
    await save(visitB);
    const hook = await createWebhook();
    await save(visitA);
    await workerForTest(trial, { sweepMs: 20 });
    await eventually(async () => expect(await hook.log()).toMatchObject([{ status: 'DELIVERED' }]));
    const [request] = hook.requests();
    expect(verify(hook.secret, request)).toEqual({
      type: 'records.changed',
      timestamp: expect.any(String),
      data: {
        webhookId: hook.id,
        environmentId,
        changes: [
          {
            kind: 'FORM',
            recordId: visitA.formId,
            participantId: visitA.participantId,
            at: expect.any(String),
          },
        ],
      },
    });
    const messageId = request.headers['webhook-id'];
    expect(await hook.log()).toEqual([
      {
        messageId,
        type: 'records.changed',
        status: 'DELIVERED',
        attempts: 1,
        responseStatus: 204,
        failure: null,
      },
    ]);
  });

  test('a backlog goes out in order and once, in messages of 100, though several nodes send', async () => {
    const hook = await createWebhook();
    const events = await createWebhook({ kinds: ['EVENT'] });
    const expected = Array.from({ length: 250 }, (_each, index) => [visitA, visitB][index % 2].formId);
    await trial.asOperator(async (tx) => {
      const forms = [await tx.loaders.node(visitA.formId), await tx.loaders.node(visitB.formId)];
      for (const index of expected.keys())
        await recordChanges(tx, [{ ...auditSubjectIds(forms[index % 2]), type: 'FORM_STATUS' }]);
    });
    await Promise.all([deliver(), deliver(), deliver()]);
    expect(hook.receivedIds()).toEqual(expected);
    expect(hook.requests()).toHaveLength(3);
    expect(events.requests()).toEqual([]);
  });

  test('a failure is retried with the same id and growing delays, then pauses the webhook without losing changes', async () => {
    const hook = await createWebhook();
    hook.answerWith(500);
    await save(visitA);
    await deliver();
    await save(visitB);
    for (const [index, seconds] of RETRY_DELAYS.entries()) {
      const [{ wait }] = await trial.sql(
        'SELECT extract(epoch FROM due_at - attempted_at)::float8 AS wait FROM webhooks, webhook_deliveries',
      );
      expect(Math.abs(wait - 1.05 * seconds)).toBeLessThan(seconds / 20 + 3);
      if (index > 0) await deliver();
      expect(hook.requests()).toHaveLength(index + 1);
      expect((await hook.state()).nextAttemptAt).not.toBeNull();
      await skipWaiting();
      await deliver();
    }
    expect(await hook.state()).toEqual({
      paused: true,
      pausedBecause: 'Attempt 12 was the last. The receiver answered 500.',
      nextAttemptAt: null,
    });
    expect(new Set(hook.requests().map(({ headers, body }) => headers['webhook-id'] + body)).size).toBe(1);

    hook.answerWith(200);
    await admin.must('webhookUpdate', { webhookId: hook.id, paused: false });
    await deliver();
    expect(hook.receivedIds().slice(12)).toEqual([visitA.formId, visitB.formId]);
    expect(await hook.log()).toMatchObject([1, 13].map((attempts) => ({ status: 'DELIVERED', attempts })));
    expect(JSON.stringify(await trial.sql('SELECT * FROM webhook_deliveries'))).not.toContain('Its words');
  });

  test('a redirect is not followed, a silent or broken receiver counts as a failure, and 410 pauses the webhook', async () => {
    const hook = await createWebhook();
    await save(visitA);
    for (const [respond, responseStatus, failure, timeoutMs] of [
      [
        (response) => response.writeHead(307, { location: '/hooks/else' }).end(),
        307,
        'Redirects are not followed',
      ],
      [() => {}, null, 'No answer came within 0.1 seconds', 100],
      [(response) => response.destroy(), null, 'was not reached'],
      [(response) => response.writeHead(410).write('Without an end'), 410, 'answered 410'],
    ]) {
      expect((await hook.state()).paused).toBe(false);
      hook.answer(respond);
      await skipWaiting();
      await deliver({ timeoutMs });
      expect(await hook.log()).toMatchObject([
        { status: 'PENDING', responseStatus, failure: expect.stringContaining(failure) },
      ]);
    }
    expect(receiver.at('/hooks/else')).toEqual([]);
    expect((await hook.state()).paused).toBe(true);
  });

  test('the allow-list is checked again at each attempt', async () => {
    const hook = await createWebhook();
    await save(visitA);
    await deliver({ runtime: { ...trial.runtime, webhookTargets: [] } });
    expect(hook.requests()).toEqual([]);
    expect(await hook.log()).toMatchObject([
      { failure: "The URL is no longer on the operator's allow-list." },
    ]);
  });

  test('another node takes over from one that stopped or died', async () => {
    const hook = await createWebhook();
    const node = new AbortController();
    hook.answer(() => node.abort());
    await save(visitA);
    await deliver({ stopping: node.signal });
    hook.answerWith(200);
    expect(await leaseDueWebhooks(trial.runtime.db, 1)).toHaveLength(1);
    await deliver();
    expect(await hook.log()).toMatchObject([{ status: 'PENDING', attempts: 0 }]);
    await trial.sql(`UPDATE webhooks SET lease_until = now() - interval '1 second'`);
    await deliver();
    expect(await hook.log()).toMatchObject([{ status: 'DELIVERED', attempts: 1 }]);
  });

  test("each attempt is authorized by the account's current permissions", async () => {
    const moved = await visit('started');
    const gone = await visit('started');
    const hook = await createWebhook({ runAs: 'site-viewer' });
    const reassign = ({ participantId }) =>
      manager.must('participantReassign', { participantId, siteId: siteIds[1], reason: 'Moved' });
    hook.answerWith(503);
    for (const each of [moved, gone]) await save(each);
    await deliver();
    for (const each of [moved, gone]) {
      await reassign(each);
      await skipWaiting();
      await deliver();
    }
    expect(hook.receivedIds()).toEqual([moved.formId, gone.formId, gone.formId]);
    expect(await hook.log()).toMatchObject([{ status: 'DROPPED', attempts: 2 }]);

    hook.answerWith(200);
    await save(visitA);
    await trial.sql(`UPDATE users SET active = FALSE WHERE username = 'site-viewer'`);
    await deliver();
    expect((await hook.state()).pausedBecause).toContain('deactivated');
    const resume = { webhookId: hook.id, paused: false };
    await expectUserError(trial, 'admin', 'webhookUpdate', resume, 'INVALID', 'runAs');
    await admin.must('webhookUpdate', { ...resume, runAs: 'site-monitor' });
    await deliver();
    expect(hook.receivedIds().slice(3)).toEqual([visitA.formId]);
  });

  test('a receiver is told when changes expired before they reached it', async () => {
    const hook = await createWebhook();
    hook.answerWith(410);
    await save(visitA);
    await deliver();
    await trial.sql(`UPDATE changes SET at = at - interval '31 days'`);
    await deleteExpiredChanges(trial.runtime.db);
    hook.answerWith(200);
    await admin.must('webhookUpdate', { webhookId: hook.id, paused: false });
    await deliver();
    await trial.sql(`UPDATE webhook_deliveries SET created_at = created_at - interval '31 days'`);
    await save(visitB);
    await deliver();
    expect((await hook.log()).map(({ type, status }) => `${type} ${status}`)).toEqual([
      'records.changed DELIVERED',
      'records.missed DELIVERED',
      'records.changed DROPPED',
    ]);
    expect(verify(hook.secret, hook.requests()[1])).toMatchObject({
      type: 'records.missed',
      data: { changes: [] },
    });
    await deleteOldDeliveries(trial.runtime.db);
    expect(await hook.log()).toHaveLength(1);
  });
});

describe('management', () => {
  test('a secret is stored encrypted, and after a rotation the old one signs only during the overlap', async () => {
    const hook = await createWebhook();
    const rotate = async (overlapHours) =>
      (await admin.must('webhookSecretRotate', { webhookId: hook.id, overlapHours }, 'secret')).secret;
    const secrets = [hook.secret];
    async function secretsThatVerify() {
      await save(visitA);
      await deliver();
      return secrets.map((secret) => {
        try {
          return Boolean(verify(secret, hook.requests().at(-1)));
        } catch {
          return false;
        }
      });
    }
    secrets.push(await rotate());
    expect(await secretsThatVerify()).toEqual([true, true]);
    const stored = await trial.sql(
      'SELECT w::text FROM webhooks w UNION SELECT a::text FROM audit_entries a',
    );
    for (const secret of secrets) expect(JSON.stringify(stored)).not.toContain(secret.slice(6));
    await trial.sql(`UPDATE webhooks SET previous_secret_until = now() - interval '1 second'`);
    expect(await secretsThatVerify()).toEqual([false, true]);
    secrets.push(await rotate(0));
    expect(await secretsThatVerify()).toEqual([false, false, true]);
  });

  test("each step is in the study's audit trail, without the URL's query", async () => {
    const { id: webhookId } = await createWebhook();
    const before = `${receiver.url}/hooks/${serial}?…`;
    const url = `${receiver.url}/hooks/new`;
    await admin.must('webhookUpdate', { webhookId, url, kinds: ['FORM'], paused: true });
    await admin.must('webhookSecretRotate', { webhookId });
    expect((await admin.node(environmentId, 'webhooks { id url kinds pausedBecause }')).webhooks).toEqual([
      { id: webhookId, url, kinds: ['FORM'], pausedBecause: 'admin paused it.' },
    ]);
    await admin.must('webhookDelete', { webhookId });
    expect(await admin.node(webhookId, 'id')).toBeNull();
    const trail = await manager.node(
      studyId,
      'auditEntries(first: 1000) { nodes { change field oldValue newValue } }',
    );
    expect(trail.auditEntries.nodes.slice(-6)).toMatchObject([
      { change: 'WEBHOOK_CREATED', newValue: expect.stringContaining(before) },
      { change: 'WEBHOOK_CHANGED', field: 'kinds', newValue: 'FORM' },
      { change: 'WEBHOOK_CHANGED', field: 'paused', newValue: 'true' },
      { change: 'WEBHOOK_CHANGED', field: 'url', oldValue: before, newValue: url },
      { change: 'WEBHOOK_SECRET_ROTATED' },
      { change: 'WEBHOOK_DELETED', oldValue: expect.stringContaining(url) },
    ]);
    expect(JSON.stringify(trail)).not.toContain('private');
  });

  test('only an Admin manages or sees webhooks, and invalid input changes nothing', async () => {
    const { id: webhookId } = await createWebhook();
    const valid = { environmentId, url: `${receiver.url}/hooks`, runAs: 'site-crc' };
    await expectForbidden(trial, 'study-data-manager', 'webhookCreate', valid, 'WEBHOOK_MANAGE');
    for (const name of ['webhookUpdate', 'webhookSecretRotate', 'webhookDelete'])
      await expectForbidden(trial, 'study-data-manager', name, { webhookId }, 'WEBHOOK_MANAGE');
    expect(await manager.node(webhookId, 'id')).toBeNull();

    for (const [field, value, cause] of [
      ['url', `${receiver.url}/other`, 'allow-list'],
      ['url', 'hooks', 'http://'],
      ['runAs', 'admin', 'PARTICIPANT_VIEW'],
      ['runAs', 'nobody', 'PARTICIPANT_VIEW'],
      ['kinds', [], 'empty'],
    ]) {
      await expectUserError(
        trial,
        'admin',
        'webhookCreate',
        { ...valid, [field]: value },
        'INVALID',
        field,
        cause,
      );
      await expectUserError(
        trial,
        'admin',
        'webhookUpdate',
        { webhookId, [field]: value },
        'INVALID',
        field,
        cause,
      );
    }
    await expectUserError(
      trial,
      'admin',
      'webhookSecretRotate',
      { webhookId, overlapHours: 169 },
      'INVALID',
      'overlapHours',
    );
  });

  // These are only compared as text. Nothing is sent to them.
  test('the allow-list is empty unless it is set, and covers what lies below its entries', () => {
    const read = (text) => readSettings({ TRIALGATE_WEBHOOK_TARGETS: text }).webhookTargets;
    expect(read(undefined)).toEqual([]);
    for (const text of [
      'a.example',
      'ftp://a.example',
      'https://*.a.example',
      'https://u:p@a.example',
      'https://a.example/?q',
    ])
      expect(() => read(`https://b.example, ${text}`)).toThrow(/TRIALGATE_WEBHOOK_TARGETS.*Entry 2/);

    const allowList = read('https://a.example/hooks/, https://b.example:8443');
    const allowed = [
      'https://a.example/hooks',
      'https://A.example:443/hooks/x?y',
      'https://b.example:8443/any',
    ];
    const refused = [
      ...[
        'http://a.example/hooks',
        'https://b.example/',
        'https://a.example.c.example/hooks',
        'https://u@a.example/hooks',
      ],
      ...['-more', '/../x', '/%2e%2e/x', '/..%2Fx', '/..;/x', '#x'].map(
        (end) => `https://a.example/hooks${end}`,
      ),
    ];
    expect([...allowed, ...refused].filter((url) => isAllowedTarget(allowList, url))).toEqual(allowed);
  });
});
