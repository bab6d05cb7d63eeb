// The three reads, against the peers and against other builds of Trialgate.
import assert from 'node:assert/strict';
import { runAlternating, postQuery, measureRate, WARM_UP_SECONDS } from './load.js';
import { normalizeResponse, trialgateReads, peerReads } from './work.js';

export const READS = ['page', 'casebook', 'lookup'];

const readsOf = (server, study) => (server.peer ? peerReads : trialgateReads)(study);

/**
 * Asserts that every server returns the same data, and that none returns another site's
 * participant.
 */
export async function checkAnswers(servers, study) {
  const otherSiteStudy = { ...study, participantIds: study.otherIds };
  let expected;
  for (const [name, server] of Object.entries(servers)) {
    const answers = [];
    for (const read of READS)
      answers.push(normalizeResponse((await postQuery(server, readsOf(server, study)[read][0])).node));
    assert.deepEqual(answers, (expected ??= answers), `${name} gives other data`);
    assert.equal(
      (await postQuery(server, readsOf(server, otherSiteStudy).lookup[0])).node,
      null,
      `${name} leaks`,
    );
  }
  const [page, { events }] = expected;
  assert.equal(page.length, 50);
  assert.equal(events.flatMap(({ forms }) => forms.flatMap(({ items }) => items)).length, 400);
}

export function compare(servers, study, read, { rounds, seconds }) {
  const contenders = Object.entries(servers).map(([name, server]) => [
    name,
    ({ warmUp }) =>
      measureRate(server, readsOf(server, study)[read], {
        connections: 4,
        seconds: warmUp ? WARM_UP_SECONDS : seconds,
      }),
  ]);
  return runAlternating(Object.fromEntries(contenders), rounds);
}
