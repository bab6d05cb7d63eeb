const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export const isUuid = (text: string): boolean => UUID.test(text);

/**
 * Returns a record's ID in the API, such as `Form_<uuid>`. It includes the type, so that an ID of
 * another type is never accepted.
 */
export const nodeId = ({ type, id }: { type: string; id: string }): string => `${type}_${id}`;

export function splitNodeId(text: string): { type: string; id: string } {
  const [, type = '', id = ''] = /^([A-Za-z]+)_(.*)$/.exec(text) ?? [];
  return { type, id };
}

/** Returns the UUID in an API ID of the expected type, or null for any other text. */
export function parseUuid(text: string, expected: string): string | null {
  const { type, id } = splitNodeId(text);
  return type === expected && isUuid(id) ? id : null;
}

/**
 * Returns the UUIDs in API IDs of the expected type. It drops other IDs, which then match nothing
 * in a filter.
 */
export const parseUuids = (texts: string | readonly string[], expected: string): string[] =>
  [texts].flat().flatMap((text) => parseUuid(text, expected) ?? []);
