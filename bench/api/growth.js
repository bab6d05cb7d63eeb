// Measures one client's latency as the study and the user's number of sites grow.
import assert from 'node:assert/strict';
import { runAlternating, postQuery, measureRate } from './load.js';
import { trialgateReads } from './work.js';

const COUNTS = {
  page: ({ participants }) => participants.nodes.length,
  casebook: ({ casebook }) =>
    casebook.events.flatMap(({ forms }) => forms.flatMap(({ items }) => items)).length,
  queryList: ({ dataQueries }) => dataQueries.nodes.length,
  auditPage: ({ auditEntries }) => auditEntries.nodes.length,
};

export const GROWTH_READS = Object.keys(COUNTS);

export async function compareGrowth({ small, grown, base, large }, read, { rounds, seconds }) {
  const cases = {
    smallSite: [grown, large.otherCoordinator, { ...large, participantIds: large.otherIds }],
    tenTimes: [grown, large.coordinator, large],
    coordinator: [small, base.coordinator, base],
    at20Sites: [small, base.monitor, base],
    at200Sites: [grown, large.monitor, large],
  };
  const contenders = {};
  for (const [name, [{ url }, { token }, study]] of Object.entries(cases)) {
    const bodies = trialgateReads(study)[read];
    const { node } = await postQuery({ url, token }, bodies[0]);
    assert.equal(COUNTS[read](node), read === 'casebook' ? 400 : 50, `${name} lacks rows of ${read}`);
    // The cases that share a server share its time to warm up.
    contenders[name] = ({ warmUp }) =>
      measureRate({ url, token }, bodies, { connections: 1, seconds: warmUp ? 2 : seconds });
  }
  return runAlternating(contenders, rounds);
}
