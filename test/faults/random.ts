import { hash } from 'node:crypto';
import { SEED } from '../support/arbitraries.js';

const seed = process.env.FAULTS_SEED ?? String(SEED);

/**
 * Returns a random source that depends only on the seed and `name`, so that one input or round can
 * be reproduced alone.
 */
export function seededRandom(name) {
  let drawn = 0;
  const below = (count) => hash('sha1', `${seed} ${name} ${drawn++}`, 'buffer').readUInt32BE() % count;
  return { below, pick: (list) => list[below(list.length)] };
}
