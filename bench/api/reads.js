// The three reads, against the peers and against other builds of Trialgate.
import assert from 'node:assert/strict';
import { alternate, ask, load, WARMING_SECONDS } from './load.js';
import { comparable, ourReads, peerReads } from './work.js';

export const READS = ['page', 'casebook', 'lookup'];

const readsOf = (server, study) => (server.peer ? peerReads : ourReads)(study);

/** Every contender gives the same data, and none gives another site's participant. */
export async function checkAnswers(servers, study) {
  const stranger = { ...study, participantIds: study.otherIds };
  let expected;
  for (const [name, server] of Object.entries(servers)) {
    const answers = [];
    for (const read of READS)
      answers.push(comparable((await ask(server, readsOf(server, study)[read][0])).node));
    assert.deepEqual(answers, (expected ??= answers), `${name} gives other data`);
    assert.equal((await ask(server, readsOf(server, stranger).lookup[0])).node, null, `${name} leaks`);
  }
  const [page, { events }] = expected;
  assert.equal(page.length, 50);
  assert.equal(events.flatMap(({ forms }) => forms.flatMap(({ items }) => items)).length, 400);
}

export function compare(servers, study, read, { rounds, seconds }) {
  const contenders = Object.entries(servers).map(([name, server]) => [
    name,
    ({ warming }) =>
      load(server, readsOf(server, study)[read], {
        connections: 4,
        seconds: warming ? WARMING_SECONDS : seconds,
      }),
  ]);
  return alternate(Object.fromEntries(contenders), rounds);
}
