import sql, { type Sql } from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { WHOLE_RECORD, type ChangeKind } from '../../entities/changes.js';
import type { Access } from '../../permissions/access.js';
import type { Resource } from '../../permissions/resource.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import { filterConditions, type Filter } from '../core/filters.js';
import { nodeId, parseUuids } from '../core/ids.js';
import type { LoaderContext } from '../core/loader-context.js';
import { allOf } from '../core/paging.js';
import { queryScopeCondition } from '../review/query-filter.js';
import type { EnvironmentRecord } from '../studies/environments.js';

/**
 * A position in the feed. The timestamp distinguishes it from one that got the same number after a backup was restored.
 */
export interface FeedPosition {
  position: number;
  at: Date;
}

interface FeedEntryRow extends FeedPosition {
  kind: ChangeKind;
  recordId: string;
  participantId: string;
}

/** A change as the API returns it: `recordId` and `participantId` are node IDs. */
export interface ChangeRecord extends FeedEntryRow {
  environmentId: string;
  resource: Resource;
}

interface ChangeFilterFields {
  kinds: readonly ChangeKind[];
  participantId: string;
  formId: string;
}
export type ChangeFilter = Filter<ChangeFilterFields>;

export interface FeedPage {
  changes: ChangeRecord[];
  /** The position that the read reached. It also advances past changes that the caller may not see. */
  end: FeedPosition;
  hasNextPage: boolean;
  /** The last position that has expired. */
  expiredPosition: number;
  /** The timestamp of the position that the read started from, or null if the feed has no change there. */
  startAt: Date | null;
}

const TYPES = { PARTICIPANT: 'Participant', EVENT: 'Event', FORM: 'Form', DATA_QUERY: 'DataQuery' } as const;

const COLUMNS = sql`c.position::float8, c.at, c.kind, c.record_id, c.participant_id`;

// The table has no row until the first change.
const HEAD = sql`
  SELECT coalesce(max(position), 0)::float8 AS position, coalesce(max(at), 'epoch') AS at,
    coalesce(max(expired_position), 0)::float8 AS expired_position
  FROM change_feed`;

/** SQL that is true if `condition` holds for the current tags (`d`) of any of these parts of the change (`c`). */
const anyPartCondition = (parts: Sql, condition: Sql): Sql => sql`cardinality(${parts}) > 0 AND EXISTS (
  SELECT FROM events e LEFT JOIN forms f ON f.id = c.form_id
    JOIN design_tags d ON (d.environment_id, d.event_oid, d.form_oid) = (c.environment_id, e.oid, coalesce(f.oid, ''))
  WHERE e.id = c.event_id AND d.item_oid = ANY(${parts}) AND ${condition})`;

/**
 * A change is visible if the caller may currently read a part that it changed. Even the fact that a blinded item
 * changed could unblind them.
 */
function changeScope(access: Access): Sql {
  const whole = sql`${WHOLE_RECORD} = ANY(c.written)`;
  const readable = access.scope('FORM_READ', { ...PARTICIPANT_SCOPE_COLUMNS, tags: sql`d.tags` });
  // With a join, PostgreSQL would start from the site's participants, and sort all their changes for each page.
  return sql`(SELECT ${access.scope('PARTICIPANT_VIEW', PARTICIPANT_SCOPE_COLUMNS)} AND CASE
    WHEN c.kind = 'PARTICIPANT' THEN ${whole} OR ${access.scope('CONTACT_MANAGE', PARTICIPANT_SCOPE_COLUMNS)}
    ELSE ${access.scope('EVENT_VIEW', PARTICIPANT_SCOPE_COLUMNS)} AND (
      c.kind = 'EVENT' AND ${whole}
      OR c.kind = 'FORM' AND ${anyPartCondition(sql`c.written`, readable)}
      OR ${anyPartCondition(sql`c.discussed`, queryScopeCondition(access, PARTICIPANT_SCOPE_COLUMNS))})
    END FROM participants p WHERE p.id = c.participant_id)`;
}

const toChangeRecord = ({ id, resource }: EnvironmentRecord, row: FeedEntryRow): ChangeRecord => ({
  position: row.position,
  at: row.at,
  kind: row.kind,
  recordId: nodeId({ type: TYPES[row.kind], id: row.recordId }),
  participantId: nodeId({ type: 'Participant', id: row.participantId }),
  environmentId: id,
  resource,
});

/** Loads the changes that the caller may see, in feed order. */
export class FeedLoaders {
  constructor(private readonly context: LoaderContext) {}

  head(): Promise<FeedPosition> {
    return queryOne(this.context.db, HEAD);
  }

  /**
   * Loads a page of changes. It uses one statement, so that the changes and the feed's bounds come from one snapshot.
   */
  async after(
    environment: EnvironmentRecord,
    position: number,
    size: number,
    filter: ChangeFilter,
  ): Promise<FeedPage> {
    const terms = [
      sql`c.environment_id = ${environment.id} AND c.position > ${position}`,
      sql`c.position <> head.expired_position`,
      changeScope(this.context.access),
      ...filterConditions<ChangeFilterFields>(filter, {
        kinds: (kinds) => sql`c.kind = ANY(${kinds})`,
        participantId: (id) => sql`c.participant_id = ANY(${parseUuids(id, 'Participant')})`,
        formId: (id) => sql`c.form_id = ANY(${parseUuids(id, 'Form')})`,
      }),
    ];
    type Row = FeedPosition & Pick<FeedPage, 'expiredPosition' | 'startAt'>;
    const { found, expiredPosition, startAt, ...head } = await queryOne<
      Row & { found: [position: number, at: string, ChangeKind, string, string][] }
    >(
      this.context.db,
      sql`SELECT head.*, (SELECT at FROM changes WHERE position = ${position}) AS start_at,
        (SELECT coalesce(json_agg(json_build_array(position, at, kind, record_id, participant_id) ORDER BY position), '[]')
         FROM (SELECT ${COLUMNS} FROM changes c WHERE ${allOf(terms)} ORDER BY c.position LIMIT ${size + 1}) page) AS found
      FROM (${HEAD}) head`,
    );
    const changes = found
      .slice(0, size)
      .map(([position, at, kind, recordId, participantId]) =>
        toChangeRecord(environment, { position, at: new Date(at), kind, recordId, participantId }),
      );
    const last = found.length > size ? changes.at(-1) : undefined;
    return { changes, end: last ?? head, hasNextPage: last !== undefined, expiredPosition, startAt };
  }

  /** Reloads the changes at these positions, and omits those that the caller may no longer see. */
  async at(environment: EnvironmentRecord, positions: readonly number[]): Promise<ChangeRecord[]> {
    const rows = await this.context.db.query<FeedEntryRow>(sql`
      SELECT ${COLUMNS} FROM changes c
      WHERE c.environment_id = ${environment.id} AND c.position = ANY(${positions}) AND ${changeScope(this.context.access)}
      ORDER BY c.position`);
    return rows.map((row) => toChangeRecord(environment, row));
  }
}
