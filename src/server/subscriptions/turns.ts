export type TakeTurn = <T>(work: () => Promise<T>) => Promise<T>;

/** Runs at most `places` pieces of work at a time, in the order in which they came. */
export function turns(places: number): TakeTurn {
  const waiting: (() => void)[] = [];
  let free = places;
  return async (work) => {
    if (free > 0) free -= 1;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free += 1;
    }
  };
}
