/** Returns the key's value, and creates it with `make` if it is missing. */
export function getOrCreate<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

/** Looks up a definition by OID. Publishing never drops one that stored data refers to, so a miss is a bug. */
export function getOrThrow<T>(definitions: ReadonlyMap<string, T>, oid: string): T {
  const definition = definitions.get(oid);
  if (definition === undefined) throw new Error(`Expected an entry for ${oid}.`);
  return definition;
}
