import { buildDependencyGraph } from '../../domain/design/links.js';
import { describeTag, ownTags, UNTAGGED } from '../../domain/design/tags.js';
import { itemsIn, toPublishableDesign, type WorkingDesign } from '../../domain/design/working.js';

/** For each item of a form, the tags that it has only because its logic reads a tagged item. */
export function inheritedTags(design: WorkingDesign, formOid: string): Map<string, Set<string>> {
  const inherited = new Map<string, Set<string>>();
  for (const { event, form, item, tags } of buildDependencyGraph(toPublishableDesign(design).design).all) {
    if (form.oid !== formOid) continue;
    const versions = form.versions.flatMap(itemsIn).filter(({ oid }) => oid === item.oid);
    const formTag = event.forms.find((placement) => placement.formOid === formOid)?.tag;
    const own = [UNTAGGED, formTag, ...versions.flatMap(ownTags)];
    const found = [...tags].filter((tag) => !own.includes(tag));
    inherited.set(item.oid, new Set([...(inherited.get(item.oid) ?? []), ...found]));
  }
  return inherited;
}

/**
 * Warns of each tag that an existing item newly inherits. The tag also hides the item's values in earlier versions,
 * which a designer may not expect.
 */
export const inheritanceWarnings = (
  before: Map<string, Set<string>>,
  after: Map<string, Set<string>>,
): string[] =>
  [...before].flatMap(([oid, previousTags]) =>
    [...(after.get(oid) ?? [])]
      .filter((tag) => !previousTags.has(tag))
      .map(
        (tag) =>
          `${oid} inherits ${describeTag(tag)} from an item that its logic ` +
          'reads. Once this version is published, that restricts its values in every version of the form.',
      ),
  );
