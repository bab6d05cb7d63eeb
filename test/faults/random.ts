import { hash } from 'node:crypto';
import { SEED } from '../support/arbitraries.js';

const seed = process.env.FAULTS_SEED ?? String(SEED);

/** Choices that the seed and `name` settle, so that one input or round can be made again without those before it. */
export function randomFor(name) {
  let drawn = 0;
  const below = (count) => hash('sha1', `${seed} ${name} ${drawn++}`, 'buffer').readUInt32BE() % count;
  return { below, pick: (list) => list[below(list.length)] };
}
