const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export const isUuid = (text: string): boolean => UUID.test(text);

/** The API's ID of a record. It names the type, so that one record's ID never passes for another's. */
export const nodeId = ({ type, id }: { type: string; id: string }): string => `${type}_${id}`;

export function splitNodeId(text: string): { type: string; id: string } {
  const [, type = '', id = ''] = /^([A-Za-z]+)_(.*)$/.exec(text) ?? [];
  return { type, id };
}

/** The database's id inside an ID of this type, or null for anything else. */
export function uuidIn(text: string, expected: string): string | null {
  const { type, id } = splitNodeId(text);
  return type === expected && isUuid(id) ? id : null;
}

/** For a filter, where an ID that names nothing matches nothing. */
export const uuidsIn = (texts: string | readonly string[], expected: string): string[] =>
  [texts].flat().flatMap((text) => uuidIn(text, expected) ?? []);
