// A change notification is itself information. Each write here changes one thing, and only users who may read that
// thing may be notified.
import { expect, test } from 'vitest';
import { DEMO_ACCOUNTS } from '../../../src/demo/accounts.js';
import { auditSubjectIds } from '../../../src/services/core/audit-entry.js';
import { writeValues } from '../../../src/services/forms/write-values.js';
import { writeContact } from '../../../src/services/participants/contact.js';
import { addThreadEntry, subjectAuditFields } from '../../../src/services/queries/threads.js';
import { introspect, selectionOf } from '../../support/crawler.js';
import { CHANGES, currentCursor, receiverForFile } from '../../support/feed.js';
import { signedInParticipant } from '../../support/participate.js';
import { MARKER, mayRead, plantStudy } from '../../support/planted-study.js';
import { connect } from '../../support/sockets.js';
import { trialForFile } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';

const receiver = await receiverForFile();
const trial = await trialForFile({
  empty: true,
  webhookTargets: [new URL(receiver.url)],
  worker: { sweepMs: 100 },
});
const planted = await plantStudy(trial.runtime);
const admin = trial.as('admin');
const manager = trial.as('study-data-manager');
const { id: environmentId } = await manager.environment('id');
const schema = await introspect(admin);
const usernames = DEMO_ACCOUNTS.map(({ username }) => username).filter((username) => username !== 'admin');

const after = await currentCursor(manager, environmentId);
for (const runAs of usernames)
  await admin.must('webhookCreate', { environmentId, runAs, url: `${receiver.url}/${runAs}` });

/** The writes in order, each with its record's ID and the marker of the data that it changed. */
const writes = [];
await trial.asOperator(async (tx) => {
  for (const [place, ids] of Object.entries(planted.ids)) {
    const recordWrite = async ({ type, id }, protection, carrier) => {
      writes.push({ id: `${type}_${id}`, marker: `zz.${place}.${protection}.${carrier}` });
      await tx.flush();
    };
    const load = (type) =>
      Promise.all(ids.filter((id) => id.startsWith(type)).map((id) => tx.loaders.node(id)));
    const [participant] = await load('Participant');
    const mixed = (await load('Form')).find(({ oid }) => oid === 'MIXED');
    await writeContact(tx, participant, { lastName: 'Changed' });
    await recordWrite(participant, 'contact', 'name');
    // The untagged item is written last, so that every user notified about a site is notified of its last form and
    // query.
    for (const query of (await load('DataQuery')).toSorted(
      (a, b) => (a.itemOid === 'plain') - (b.itemOid === 'plain'),
    )) {
      const { form, itemOid: oid } = query;
      tx.audit({ ...auditSubjectIds(form), type: 'FILE_DOWNLOADED', field: oid });
      await writeValues(tx, form, [{ oid, value: `zz.${place}.${oid}.value, changed` }]);
      await recordWrite(form, oid, 'value');
      // The untagged form has an item that is calculated from this one.
      if (oid === 'tagged') await recordWrite(mixed, oid, 'value');
      tx.audit({ ...subjectAuditFields(query), type: 'ANNOTATION', newValue: `zz.${place}.${oid}.note` });
      await recordWrite(form, oid, 'note');
      await addThreadEntry(tx, query, { status: 'UPDATED', text: `zz.${place}.${oid}.query` });
      await recordWrite(query, oid, 'query');
    }
  }
});

const writesVisibleTo = (username, type = '') =>
  writes.filter(({ id, marker }) => id.startsWith(type) && mayRead(username, marker));
const idsOf = (list) => list.map(({ id }) => id);

test.each(usernames)(
  '%s is notified of exactly what the role may read, by the feed, webhooks and subscriptions',
  async (username) => {
    const client = trial.as(username);
    const expectedIds = idsOf(writesVisibleTo(username));
    const { changes } = (await client.query(CHANGES, { id: environmentId, after, first: expectedIds.length }))
      .node;
    expect(changes.nodes.map(({ recordId }) => recordId)).toEqual(expectedIds);
    expect(changes.hasNextPage).toBe(false);
    await eventually(() => expect(receiver.heardAt(`/${username}`)).toEqual(expectedIds));
    expect(JSON.stringify(receiver.at(`/${username}`)).match(MARKER)).toBeNull();

    const connection = connect(client);
    for (const [name, field, type] of [
      ['formChanged', 'form', 'Form'],
      ['dataQueryChanged', 'dataQuery', 'DataQuery'],
    ]) {
      const stream = connection.subscribe(`subscription {
      ${name}(environmentId: "${environmentId}", after: "${after}") {
        named: ${field} { id } ${field} { ${selectionOf(schema.getType(type))} }
      } }`);
      const expected = writesVisibleTo(username, type);
      await stream.first(expected.length);
      stream.unsubscribe();
      expect(stream.events().map(({ named }) => named.id)).toEqual(idsOf(expected));
      const codes = stream.results.flatMap(({ errors = [] }) =>
        errors.map(({ extensions }) => extensions.code),
      );
      expect(codes.filter((code) => code !== 'FORBIDDEN')).toEqual([]);
      const seen = JSON.stringify(stream.results).match(MARKER);
      expect(seen.filter((marker) => !mayRead(username, marker))).toEqual([]);
      expect(seen).toEqual(expect.arrayContaining(expected.map(({ marker }) => marker)));
    }
  },
);

test('an Admin without a role is notified of nothing, and the delivery log names no record', async () => {
  const { errors } = await admin.request(CHANGES, { id: environmentId, after });
  const endedSubscriptions = ['formChanged', 'dataQueryChanged'].map(
    (name) =>
      connect(admin).subscribe(`subscription { ${name}(environmentId: "${environmentId}") { at } }`).ended,
  );
  for (const denial of [errors, ...(await Promise.all(endedSubscriptions))])
    expect(denial).toMatchObject([{ extensions: { code: 'FORBIDDEN' } }]);
  const log = JSON.stringify(
    await admin.node(environmentId, `webhooks { ${selectionOf(schema.getType('Webhook'))} }`),
  );
  expect(log).toContain('DELIVERED');
  expect(
    Object.values(planted.ids)
      .flat()
      .filter((id) => log.includes(id.split('_')[1])),
  ).toEqual([]);
  expect(trial.logged.join('').match(MARKER)).toBeNull();
});

test('a participant cannot subscribe', async () => {
  const self = await signedInParticipant(trial, planted.ids.home[0]);
  expect(await connect(self).subscribe('subscription { jobChanged { id } }').ended).toBe(4403);
});
