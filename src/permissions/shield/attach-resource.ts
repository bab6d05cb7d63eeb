import type { Resource } from '../resource.js';

/**
 * Returns a deep copy of plain data, such as part of a design, with `resource` on every object for the guards to use.
 */
export function attachResource<T>(resource: Resource, data: T): T {
  if (Array.isArray(data)) return data.map((each: unknown) => attachResource(resource, each)) as T;
  if (typeof data !== 'object' || data === null || data instanceof Date) return data;
  const entries = Object.entries(data).map(([key, value]: [string, unknown]) => [
    key,
    attachResource(resource, value),
  ]);
  return { ...Object.fromEntries(entries), resource } as T;
}
