import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { derivedContactFaults, verbatimFaults } from '../../domain/design/coding.js';
import { strandedItems } from '../../domain/design/compatibility.js';
import { getOrThrow, indexDesign, type Design } from '../../domain/design/design.js';
import { diffDesigns, type DesignChange } from '../../domain/design/diff.js';
import { designLogicFaults } from '../../domain/design/logic-faults.js';
import type { StudyDesign } from '../../domain/design/model.js';
import { publishable } from '../../domain/design/working.js';
import { LEVELS } from '../../entities/enums.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Access } from '../../permissions/access.js';
import { grantsAt, levelOn, type Role } from '../../permissions/principal.js';
import { dictionaryFaults } from '../design/coding.js';
import { reviewTableFaults } from '../design/review-tables.js';
import { columnFault } from '../design/tables.js';
import { widensFreely } from '../escalation/own-access.js';
import { ruleObstacles } from '../rules/active-rules.js';
import { inheritedTagObstacles } from './inherited-tags.js';
import { tagObstacles } from './tag-obstacles.js';

/** Which parts of the live design an environment's casebooks use. It says nothing of any single item. */
interface Use {
  eventOid: string;
  formOid: string | null;
  versionOid: string | null;
  lastEvent: number;
  lastForm: number | null;
  /** Some such form has a query, or has had values, even if they were cleared since. */
  entered: boolean | null;
  /** Some such form has been signed as a consent. */
  consented: boolean;
}

const usesIn = (db: Queryable, environmentId: string): Promise<Use[]> =>
  db.query(sql`
    SELECT e.oid AS event_oid, f.oid AS form_oid, f.version_oid, max(e.repeat) AS last_event, max(f.repeat) AS last_form,
      bool_or(f.version > 0 OR EXISTS (SELECT FROM data_queries q WHERE q.form_id = f.id)) AS entered,
      bool_or(f.consent IS NOT NULL) AS consented
    FROM participants p JOIN events e ON e.participant_id = p.id LEFT JOIN forms f ON f.event_id = e.id
    WHERE p.environment_id = ${environmentId} GROUP BY 1, 2, 3`);

function stranding(live: Design, next: Design, use: Use): string[] {
  const [was, is] = [getOrThrow(live.events, use.eventOid), next.events.get(use.eventOid)];
  if (!is) return [`Participants have ${was.name}, so it cannot be dropped. Archive it instead.`];
  if (is.kind !== was.kind)
    return [`Participants have ${was.name}, so it cannot switch between visit and common.`];
  if (!is.repeating && use.lastEvent > 1)
    return [`Participants have ${was.name} more than once, so it must keep repeating.`];
  if (use.formOid === null) return [];

  const [old, form] = [getOrThrow(was.forms, use.formOid), is.forms.get(use.formOid)];
  const { name, versions } = old.design;
  if (!form)
    return [`Participants have ${name} in ${was.name}, so it cannot be dropped. Archive it instead.`];
  if (!form.repeating && (use.lastForm ?? 1) > 1)
    return [`Participants have ${name} more than once, so it must keep repeating.`];
  if (use.consented && !form.consent)
    return [`Participants have signed ${name}, so it must stay a consent form.`];
  // Every version counts, since the audit trail replays through those that a form has left.
  return versions.flatMap((version) => {
    const successor = form.versions.get(version.oid);
    const losses = successor ? (use.entered ? strandedItems(version, successor) : []) : ['is dropped'];
    return losses.map(
      (loss) => `${name} has data, and its version ${version.name} ${loss}. Add a new version instead.`,
    );
  });
}

/** Where the publisher would come to see, or do, more with data that exist. */
function widening(
  { matrix, principal }: Access,
  environmentId: string,
  live: Design,
  next: Design,
  use: Use,
): string[] {
  if (principal.kind !== 'USER' || widensFreely(principal) || !use.entered || use.formOid === null) return [];
  const old = live.events.get(use.eventOid)?.forms.get(use.formOid);
  const form = next.events.get(use.eventOid)?.forms.get(use.formOid);
  if (!old || !form) return [];
  const level = (role: Role, { accessTags }: { accessTags: readonly string[] }): number =>
    Math.min(...accessTags.map((tag) => LEVELS.indexOf(levelOn(matrix, role, tag))));
  const pairs = [
    [old, form] as const,
    ...[...old.items.values()].map((item) => [item, form.items.get(item.oid) ?? item] as const),
  ];
  const widens = grantsAt(principal, { kind: 'environment', environmentId }).some(({ role }) =>
    pairs.some(([before, after]) => level(role, after) > level(role, before)),
  );
  if (!widens) return [];
  return [
    `The tags of ${old.design.name} would widen your own access to existing data. An Admin, or a manager who holds the tag and has that access already, must publish.`,
  ];
}

const designFaults = (design: StudyDesign): string[] => [
  ...designLogicFaults(design),
  ...Object.values(design.tables ?? {})
    .flat()
    .flatMap((column) => columnFault(design, column) ?? []),
  ...(design.reviewTables ?? []).flatMap((table) => reviewTableFaults(design, table)),
  ...verbatimFaults(design),
];

export interface PendingPublication {
  version: number;
  design: StudyDesign;
  changes: DesignChange[];
  obstacles: string[];
}

/** What publishing the working design would change in an environment, and what keeps this caller from doing it. */
export async function pendingPublication(
  { access, loaders }: { access: Access; loaders: Loaders },
  db: Queryable,
  environment: EnvironmentRecord,
): Promise<PendingPublication> {
  const { version, content } = await loaders.designer.design(
    await loaders.requireById('Study', environment.studyId),
  );
  const { design, faults } = publishable(content);
  const live = await loaders.environments.design(environment);
  const pending = { version, design, changes: diffDesigns(live.source, design) };
  if (environment.status === 'LOCKED' || environment.status === 'ARCHIVED')
    faults.push(`The environment is ${environment.status.toLowerCase()}.`);
  faults.push(...designFaults(design), ...(await dictionaryFaults(loaders, design)));
  if (faults.length > 0) return { ...pending, obstacles: faults };

  const next = indexDesign(design);
  const uses = await usesIn(db, environment.id);
  const obstacles = uses.flatMap((use) => stranding(live, next, use));
  if (environment.kind === 'PRODUCTION') {
    const widens = uses.flatMap((use) => widening(access, environment.id, live, next, use));
    // Untagging is usually both, and one message is enough.
    obstacles.push(
      ...(widens.length > 0 ? widens : await tagObstacles(db, access, environment.id, { live, next })),
    );
  }
  obstacles.push(...(await inheritedTagObstacles(db, environment.id, live, next)));
  obstacles.push(...derivedContactFaults(next));
  obstacles.push(...(await ruleObstacles(db, environment.id, next)));
  return { ...pending, obstacles: [...new Set(obstacles)].sort() };
}
