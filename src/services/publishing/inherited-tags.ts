// An item inherits the tags of the items that its logic reads. Its stored values and queries still reveal those
// inputs after the logic changes, so a new design must not drop the inherited tags.
import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import { buildDependencyGraph, type LinkedItem } from '../../domain/design/links.js';
import { UNTAGGED } from '../../domain/design/tags.js';

const findItemTags = (design: Design, { event, form, item }: LinkedItem): readonly string[] | undefined =>
  design.events.get(event.oid)?.forms.get(form.oid)?.items.get(item.oid)?.accessTags;

/** Returns a message for each tag that the item would lose in `next` while one of its former inputs keeps it. */
function lostTagProblems(link: LinkedItem, next: Design): string[] {
  const kept = findItemTags(next, link);
  if (!kept) return [];
  return [...link.inputs, ...[...link.paths.values()].flat()].flatMap((input) =>
    (findItemTags(next, input) ?? [])
      .filter((tag) => input.tags.has(tag) && !kept.includes(tag))
      .map((tag) => {
        const cause = `${link.item.oid} of ${link.form.name} has data that came from ${input.item.oid}`;
        return tag === UNTAGGED
          ? `${cause}, and would open to roles that cannot read that. Let it go on reading that item.`
          : `${cause}, and would lose its tag "${tag}". Give it that tag, or let it go on reading that item.`;
      }),
  );
}

/** Returns the ways in which `next` would expose existing data that were derived from a restricted item. */
export async function inheritedTagObstacles(
  db: Queryable,
  environmentId: string,
  live: Design,
  next: Design,
): Promise<string[]> {
  const obstacles = new Set<string>();
  for (const link of buildDependencyGraph(live.source).all) {
    const problems = lostTagProblems(link, next);
    if (problems.length === 0) continue;
    // Checks whether the form has data, not the item, because whether the item has a value may itself be blinded.
    const used = await db.query(sql`
      SELECT FROM participants p JOIN events e ON e.participant_id = p.id JOIN forms f ON f.event_id = e.id
      WHERE p.environment_id = ${environmentId} AND e.oid = ${link.event.oid} AND f.oid = ${link.form.oid}
        AND f.version > 0 LIMIT 1`);
    if (used.length > 0) for (const problem of problems) obstacles.add(problem);
  }
  return [...obstacles];
}
