// An item inherits the tags of what its logic reads. Its stored values and queries came from what it read before.
import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import { linkDesign, type Link } from '../../domain/design/links.js';
import { UNTAGGED } from '../../domain/design/tags.js';

const tagsIn = (design: Design, { event, form, item }: Link): readonly string[] | undefined =>
  design.events.get(event.oid)?.forms.get(form.oid)?.items.get(item.oid)?.accessTags;

/** Where an item would lose a tag that one of its former inputs keeps. */
function lostTags(link: Link, next: Design): string[] {
  const kept = tagsIn(next, link);
  if (!kept) return [];
  return [...link.inputs, ...[...link.paths.values()].flat()].flatMap((input) =>
    (tagsIn(next, input) ?? [])
      .filter((tag) => input.tags.has(tag) && !kept.includes(tag))
      .map((tag) => {
        const cause = `${link.item.oid} of ${link.form.name} has data that came from ${input.item.oid}`;
        return tag === UNTAGGED
          ? `${cause}, and would open to roles that cannot read that. Let it go on reading that item.`
          : `${cause}, and would lose its tag "${tag}". Give it that tag, or let it go on reading that item.`;
      }),
  );
}

/** Why the next design would open data that came from something restricted. */
export async function inheritedTagObstacles(
  db: Queryable,
  environmentId: string,
  live: Design,
  next: Design,
): Promise<string[]> {
  const obstacles = new Set<string>();
  for (const link of linkDesign(live.source).all) {
    const faults = lostTags(link, next);
    if (faults.length === 0) continue;
    // By form, since whether the item itself has a value may be blinded.
    const used = await db.query(sql`
      SELECT FROM participants p JOIN events e ON e.participant_id = p.id JOIN forms f ON f.event_id = e.id
      WHERE p.environment_id = ${environmentId} AND e.oid = ${link.event.oid} AND f.oid = ${link.form.oid}
        AND f.version > 0 LIMIT 1`);
    if (used.length > 0) for (const fault of faults) obstacles.add(fault);
  }
  return [...obstacles];
}
