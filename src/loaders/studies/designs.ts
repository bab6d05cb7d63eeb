import sql from 'sql-template-tag';
import { queryOne, type Queryable } from '../../database/statements.js';
import { indexDesign, type Design, type PlacedEvent } from '../../domain/design/design.js';
import type { StudyDesign } from '../../domain/design/model.js';
import { EMPTY_DESIGN } from '../../domain/design/working.js';
import type { Resource } from '../../permissions/resource.js';

const UNPUBLISHED = indexDesign(EMPTY_DESIGN);
const MAX_CACHED = 200;

/** Caches published designs across requests, which is safe because they never change. */
export class DesignCache {
  private readonly designs = new Map<string, Design>();

  async get(db: Queryable, id: string | null): Promise<Design> {
    if (id === null) return UNPUBLISHED;
    const cached = this.designs.get(id);
    if (cached) return cached;
    const { content } = await queryOne<{ content: StudyDesign }>(
      db,
      sql`SELECT content FROM designs WHERE id = ${id}`,
    );
    const design = indexDesign(content);
    const [oldest] = this.designs.keys();
    if (oldest && this.designs.size >= MAX_CACHED) this.designs.delete(oldest);
    this.designs.set(id, design);
    return design;
  }
}

export interface EventDefinitionRecord extends PlacedEvent {
  type: 'EventDefinition';
  id: string;
  environmentId: string;
  resource: Resource;
}

/** Extracts the environment ID and the event OID from an event definition's ID. */
export function splitDefinitionId(id: string): { environmentId: string; oid: string } {
  const [environmentId = '', ...encoded] = id.split('_');
  return { environmentId, oid: Buffer.from(encoded.join('_'), 'base64url').toString() };
}

/** Builds an event definition. Its ID is derived from the OID, so it stays the same across publications. */
export const toEventDefinitionRecord = (
  environmentId: string,
  event: PlacedEvent,
  resource: Resource,
): EventDefinitionRecord => ({
  ...event,
  type: 'EventDefinition',
  id: `${environmentId}_${Buffer.from(event.oid).toString('base64url')}`,
  environmentId,
  resource,
});
