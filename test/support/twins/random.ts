import { createHash } from 'node:crypto';

/** Random choices that depend only on `key`, so that a draw for one purpose never shifts those for another. */
export function randomFor(...key) {
  let draws = 0;
  const next = () =>
    createHash('sha256').update(`${key.join()} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const chance = (probability = 0.5) => next() < probability;
  const pick = (list) => list[Math.floor(next() * list.length)];
  return {
    chance,
    pick,
    /** The properties, or none, to spread into an object. */
    maybe: (properties, probability = 0.5) => (chance(probability) ? properties : {}),
    some: (list, probability = 0.5) => list.filter(() => chance(probability)),
    shuffle: (list) =>
      list
        .map((each) => ({ each, rank: next() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ each }) => each),
  };
}
