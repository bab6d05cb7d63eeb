import assert from 'node:assert/strict';
import autocannon from 'autocannon';

/** V8 takes some ten thousand requests to optimise a server. */
export const WARM_UP_SECONDS = 10;

/** The start of each run is not measured, because a pool may have to reconnect after a pause. */
const SETTLING_SECONDS = 0.4;

const headersFor = (token) => ({ authorization: `Bearer ${token}`, 'content-type': 'application/json' });

export async function postQuery({ url, token }, body) {
  const response = await fetch(url, {
    method: 'POST',
    headers: headersFor(token),
    body: JSON.stringify(body),
  });
  const { data, errors } = await response.json();
  assert.equal(errors, undefined);
  return data;
}

/**
 * Returns requests per second. `bodies` is a list to cycle through, or a function that builds each
 * body.
 */
export async function measureRate({ url, token }, bodies, { connections, seconds }) {
  const requests = Array.isArray(bodies)
    ? bodies.map((body) => ({ body: JSON.stringify(body) }))
    : [{ setupRequest: (request) => ({ ...request, body: JSON.stringify(bodies()) }) }];
  const running = autocannon({
    url,
    method: 'POST',
    headers: headersFor(token),
    connections,
    duration: SETTLING_SECONDS + seconds,
    sampleInt: 100,
    requests,
    verifyBody: (body) => !body.includes('"errors"') && !body.includes('"message"'),
  });
  // Time runs from the first response to the last, so that neither set-up nor an unfinished request
  // counts.
  const responseTimes = [];
  const settled = performance.now() + 1000 * SETTLING_SECONDS;
  running.on('response', () => performance.now() > settled && responseTimes.push(performance.now()));
  const { errors, non2xx, mismatches } = await running;
  assert.equal(errors + non2xx + mismatches, 0, `${url} failed some requests`);
  return (1000 * (responseTimes.length - 1)) / (responseTimes.at(-1) - responseTimes[0]);
}

export const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];

/** Runs each contender once to warm it, and then once a round, in reverse order every other round. */
export async function runAlternating(contenders, rounds) {
  const names = Object.keys(contenders);
  const rates = Object.fromEntries(names.map((name) => [name, []]));
  for (const name of names) await contenders[name]({ warmUp: true });
  for (let round = 0; round < rounds; round++)
    for (const name of round % 2 ? names.toReversed() : names) rates[name].push(await contenders[name]({}));
  return {
    rates: Object.fromEntries(names.map((name) => [name, Math.round(median(rates[name]))])),
    /** The median of the rounds' ratios, so that a slow minute of the machine hits both sides. */
    ratio: (a, b) => median(rates[a].map((rate, round) => rate / rates[b][round])),
  };
}
