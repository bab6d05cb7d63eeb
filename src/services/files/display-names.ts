// Display names for records in generated documents.
import type { PlacedItem } from '../../domain/design/design.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { Loaders } from '../../loaders/loaders.js';

/** Formats an enum value for display: CLOSED_MODIFIED becomes "Closed modified". */
export const enumLabel = (constant: string): string =>
  constant.charAt(0) + constant.slice(1).toLowerCase().replaceAll('_', ' ');

export const eventTitle = ({ design, repeat }: EventRecord): string =>
  design.repeating ? `${design.name} (${repeat})` : design.name;

export const formTitle = ({ name, design, repeat }: FormRecord): string =>
  design.repeating ? `${name} (${repeat})` : name;

export const itemTitle = ({ label, group }: PlacedItem, row: number | null): string =>
  group.repeating && row !== null ? `${label}, row ${row}` : label;

export const loadSiteName = async (loaders: Loaders, { siteId }: ParticipantRecord): Promise<string> =>
  (siteId === null ? null : await loaders.sites.byId(siteId))?.name ?? 'No site';

/** Builds a safe file name, such as "HT-01-queries-2026-03-01.csv". */
export function fileName(parts: string[], at: Date, extension: string): string {
  const words = parts.map((part) =>
    Array.from(part.replace(/[^\p{L}\p{M}\p{N}]+/gu, '-'))
      .slice(0, 40)
      .join(''),
  );
  return `${[...words, at.toISOString().slice(0, 10)].join('-').replace(/-+/g, '-').replace(/^-/, '')}.${extension}`;
}
