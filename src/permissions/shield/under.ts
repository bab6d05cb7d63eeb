import type { Resource } from '../resource.js';

/** Puts plain data, such as a part of a design, under one resource at every depth, so that its fields can be decided. */
export function attachResource<T>(resource: Resource, data: T): T {
  if (Array.isArray(data)) return data.map((each: unknown) => attachResource(resource, each)) as T;
  if (typeof data !== 'object' || data === null || data instanceof Date) return data;
  const entries = Object.entries(data).map(([key, value]: [string, unknown]) => [
    key,
    attachResource(resource, value),
  ]);
  return { ...Object.fromEntries(entries), resource } as T;
}
