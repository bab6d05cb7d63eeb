/**
 * `{ ...base, ...more }`, for objects that are made or read in great numbers. On Node 20 each object that starts with a
 * spread and then gains a key has a hidden class of its own, which makes every later read of it slow.
 */
export const mergeObjects = <Base extends object, const More extends object>(
  base: Base,
  more: More,
): Omit<Base, keyof More> & More => Object.assign({}, base, more);
