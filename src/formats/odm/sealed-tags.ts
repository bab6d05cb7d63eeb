// Reads and writes the list of sealed tags as Alias elements of the Protocol.
import type { StudyDesign } from '../../domain/design/model.js';
import { itemsIn } from '../../domain/design/working.js';
import { attribute, children, type XmlElement } from '../xml/element.js';
import { ALIAS } from './conventions.js';
import { readTag } from './document.js';

/** If the file holds only part of a design, only the tags in that part are listed. */
export function sealedTagAliases(
  { events, forms }: StudyDesign,
  sealed: readonly string[],
): Record<string, string> {
  const used = new Set([
    ...events.flatMap((event) => event.forms.flatMap(({ tag }) => tag ?? [])),
    ...forms.flatMap(({ versions }) => versions.flatMap(itemsIn)).flatMap(({ tags }) => tags ?? []),
  ]);
  return Object.fromEntries(
    sealed.filter((tag) => used.has(tag)).map((tag, index) => [`${ALIAS.sealedTag}${index + 1}`, tag]),
  );
}

export const readSealedTags = (protocol: XmlElement | undefined): string[] =>
  children(protocol, 'Alias')
    .filter((each) => attribute(each, 'Context')?.startsWith(ALIAS.sealedTag))
    .map(readTag);
