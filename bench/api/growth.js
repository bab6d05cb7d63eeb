// The latency of one client, as the study and the user's reach grow.
import assert from 'node:assert/strict';
import { alternate, ask, load } from './load.js';
import { ourReads } from './work.js';

const COUNTS = {
  page: ({ participants }) => participants.nodes.length,
  casebook: ({ casebook }) =>
    casebook.events.flatMap(({ forms }) => forms.flatMap(({ items }) => items)).length,
  queryList: ({ dataQueries }) => dataQueries.nodes.length,
  auditPage: ({ auditEntries }) => auditEntries.nodes.length,
};

export const GROWING = Object.keys(COUNTS);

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
    const bodies = ourReads(study)[read];
    const { node } = await ask({ url, token }, bodies[0]);
    assert.equal(COUNTS[read](node), read === 'casebook' ? 400 : 50, `${name} lacks rows of ${read}`);
    // The cases that share a server share its time to warm up.
    contenders[name] = ({ warming }) =>
      load({ url, token }, bodies, { connections: 1, seconds: warming ? 2 : seconds });
  }
  return alternate(contenders, rounds);
}
