// Blinded managers read these records. So each depends only on what was asked for, and never on what was found.
import DataLoader from 'dataloader';
import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { isBuiltInTag } from '../../domain/design/tags.js';
import type { ReadPath } from '../../entities/enums.js';
import type { Search } from '../../entities/sealed-reads.js';
import { AT_PARTICIPANT, type ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { termsOf } from '../../loaders/core/filters.js';
import { uuidsIn } from '../../loaders/core/ids.js';
import { allOf } from '../../loaders/core/paging.js';
import { Access } from '../../permissions/access.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import type { Caller } from '../core/runtime.js';

export type { ReadPath, Search };

export type TagSets = readonly (readonly string[])[];

interface Read {
  environmentId: string;
  participantId: string | null;
  tag: string;
  path: ReadPath;
}

/** The tags `d` of everything that a search covers in the casebook of the participant `p`. */
function searchedTags(environmentId: string, { tagSets, formId, formOid }: Search): Sql {
  if (tagSets)
    return sql`SELECT tags FROM json_to_recordset(${JSON.stringify(tagSets.map((tags) => ({ tags })))}) AS given(tags text[])`;
  const terms = termsOf<{ formId: string; formOid: string }>(
    { formId, formOid },
    {
      formId: (id) => sql`form_oid IN (SELECT oid FROM forms WHERE id = ANY(${uuidsIn(id, 'Form')}))`,
      formOid: (oid) => sql`form_oid = ${oid}`,
    },
  );
  return sql`SELECT DISTINCT tags FROM design_tags WHERE ${allOf([sql`environment_id = ${environmentId}`, ...terms])}`;
}

type SearchedPlaces = { siteIds: readonly string[] } & Record<'participantId' | 'eventId' | 'formId', string>;

const searchedParticipants = (search: Search): Sql[] =>
  termsOf<SearchedPlaces>(search, {
    siteIds: (ids) => sql`p.site_id = ANY(${uuidsIn(ids, 'Site')})`,
    participantId: (id) => sql`p.id = ANY(${uuidsIn(id, 'Participant')})`,
    eventId: (id) => sql`p.id IN (SELECT participant_id FROM events WHERE id = ANY(${uuidsIn(id, 'Event')}))`,
    formId: (id) => sql`p.id IN (
      SELECT e.participant_id FROM events e JOIN forms f ON f.event_id = e.id WHERE f.id = ANY(${uuidsIn(id, 'Form')}))`,
  });

/**
 * Records one reader's reads under sealed tags. Await a method before the answer leaves: it rejects if the record
 * could not be written. Which tags are sealed is read in the statement that writes, so there is no cache to go stale.
 */
export class ReadRecorder {
  /** False for a user whose roles name no tag. Nothing is then recorded, and no statement runs. */
  readonly active: boolean;
  private readonly access: Access;
  private readonly batch = new DataLoader<Read, undefined, string>(
    async (reads) => {
      await this.insert(sql`
        SELECT * FROM json_to_recordset(${JSON.stringify(reads)})
          AS given("environmentId" uuid, "participantId" uuid, tag text, path text)`);
      return reads.map(() => undefined);
    },
    { cacheKeyFn: ({ environmentId, participantId, tag }) => `${participantId ?? environmentId} ${tag}` },
  );

  constructor(
    { runtime, principal }: Caller,
    private readonly db: Queryable = runtime.db,
  ) {
    this.access = new Access(runtime.matrix, principal);
    this.active = principal.kind !== 'USER' || principal.grants.some(({ role }) => role.tagLevels.size > 0);
  }

  /** Values of one participant, under those of `tagSets` that the reader may read on `resource`. */
  async participant(
    path: ReadPath,
    { id, environmentId, resource }: Pick<ParticipantRecord, 'id' | 'environmentId' | 'resource'>,
    tagSets: TagSets,
  ): Promise<void> {
    await this.enqueue({ environmentId, participantId: id, path }, resource, tagSets);
  }

  /** A list whose rows can depend on values. An absent row says something too, so every participant searched counts. */
  async search(path: ReadPath, environmentId: string, search: Search): Promise<void> {
    await this.matching(path, sql`participants p CROSS JOIN (${searchedTags(environmentId, search)}) d`, [
      sql`p.environment_id = ${environmentId}`,
      ...searchedParticipants(search),
    ]);
  }

  /** A stored file: each participant in it under the present tags of what it holds, and what its maker searched. */
  async file(path: ReadPath, fileId: string): Promise<void> {
    if (!this.active) return;
    const [made] = await this.db.query<{ environmentId: string; search: Search }>(
      sql`SELECT environment_id, search FROM files WHERE id = ${fileId} AND search IS NOT NULL`,
    );
    // First, or the records of the participants who were found would stand out by their time.
    if (made) await this.search(path, made.environmentId, made.search);
    await this.matching(
      path,
      sql`file_parts part JOIN files f ON f.id = part.file_id
        CROSS JOIN LATERAL (
          SELECT DISTINCT tags FROM jsonb_array_elements(part.placements) placed
          JOIN design_tags ON (environment_id, event_oid, form_oid, item_oid)
            = (f.environment_id, placed ->> 0, placed ->> 1, placed ->> 2)) d
        JOIN participants p ON p.id = ANY(part.participant_ids)`,
      [sql`f.id = ${fileId}`],
    );
  }

  /** An import's log holds no value, but says of each row whether it differed from what was stored. */
  async importLog(importId: string): Promise<void> {
    await this.matching(
      'IMPORT_LOG',
      sql`import_entries n JOIN participants p ON p.id = n.participant_id
        JOIN design_tags d ON (d.environment_id, d.event_oid, d.form_oid) = (p.environment_id, n.event_oid, n.form_oid)`,
      [sql`n.import_id = ${importId}`],
    );
  }

  /** Whom a queued file names is withheld together with its content, so the record names no participant. */
  async queuedFile(
    { environmentId, resource }: { environmentId: string; resource: Resource },
    tagSets: TagSets,
  ): Promise<void> {
    await this.enqueue({ environmentId, participantId: null, path: 'QUEUED_FILE' }, resource, tagSets);
  }

  private async enqueue(read: Omit<Read, 'tag'>, resource: Resource, tagSets: TagSets): Promise<void> {
    if (!this.active) return;
    const readable = tagSets.filter(
      (tags) => !tags.every(isBuiltInTag) && this.access.can('FORM_READ', withTags(resource, tags)),
    );
    const tags = [...new Set(readable.flat())].filter((tag) => !isBuiltInTag(tag));
    await Promise.all(tags.map((tag) => this.batch.load({ ...read, tag })));
  }

  /** `from` pairs participants `p` with tag sets `d`. The pairs that the reader may read are recorded. */
  private async matching(path: ReadPath, from: Sql, where: Sql[]): Promise<void> {
    if (!this.active) return;
    const readable = this.access.scope('FORM_READ', { ...AT_PARTICIPANT, tags: sql`d.tags` });
    await this.insert(sql`
      SELECT p.environment_id, p.id, tag, ${path}::text FROM ${from} CROSS JOIN unnest(d.tags) tag
      WHERE ${allOf([...where, readable])}`);
  }

  /** The order keeps two requests that record the same rows from deadlocking. */
  private async insert(reads: Sql): Promise<void> {
    const { kind, id, name } = this.access.principal;
    await this.db.query(sql`
      INSERT INTO sealed_reads (id, environment_id, tag, participant_id, reader_kind, reader_id, reader_name, path, at, day)
      SELECT DISTINCT ON (r.participant_id, r.tag, r.environment_id)
        gen_random_uuid(), r.environment_id, r.tag, r.participant_id, ${kind}::text, ${id}::uuid, ${name}::text, r.path,
        statement_timestamp(), (statement_timestamp() AT TIME ZONE 'UTC')::date
      FROM (${reads}) r (environment_id, participant_id, tag, path)
        JOIN environments environment ON environment.id = r.environment_id
        JOIN permission_tags t ON (t.study_id, t.name) = (environment.study_id, r.tag) AND t.sealed
      ORDER BY r.participant_id, r.tag, r.environment_id, r.path
      ON CONFLICT ON CONSTRAINT sealed_reads_daily DO NOTHING`);
  }
}
