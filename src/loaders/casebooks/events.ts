import sql, { empty, type Sql } from 'sql-template-tag';
import { sqlIn, type Sparse } from '../../database/statements.js';
import { getOrThrow, type PlacedEvent } from '../../domain/design/design.js';
import type { EventRow } from '../../entities/casebooks.js';
import { childResource, type Resource } from '../../permissions/resource.js';
import { loaderById, loaderByParent, IdentityMap } from '../core/batch.js';
import type { LoaderContext } from '../core/source.js';
import type { FormRecord } from './forms.js';
import type { ParticipantLoaders, ParticipantRecord } from './participants.js';

export interface EventRecord extends EventRow {
  type: 'Event';
  participant: ParticipantRecord;
  design: PlacedEvent;
  /** Set on an event as it stood in the past, which carries its own forms. */
  past?: { sequence: number; at: Date | undefined; forms: FormRecord[] };
  resource: Resource;
}

// Records are written out field by field, which makes a long list of them several times as fast as spreading.
export function eventRecord(participant: ParticipantRecord, row: EventRow): EventRecord {
  const design = getOrThrow(participant.design.events, row.oid);
  return {
    type: 'Event',
    id: row.id,
    participantId: participant.id,
    oid: design.oid,
    repeat: row.repeat,
    status: row.status,
    startDate: row.startDate,
    endDate: row.endDate,
    locked: row.locked,
    removed: row.removed,
    signed: row.signed,
    version: row.version,
    participant,
    design,
    resource: childResource(participant.resource, [
      design.archived === true && 'EVENT_ARCHIVED',
      row.removed && 'EVENT_REMOVED',
      row.locked && 'EVENT_LOCKED',
      row.status === 'SKIPPED' && 'EVENT_SKIPPED',
      row.status === 'STOPPED' && 'EVENT_STOPPED',
    ]),
  };
}

/** Whether an event or form counts towards completing and signing what holds it. */
export const isActive = ({
  removed,
  design,
}: {
  removed: boolean;
  design: { archived?: boolean };
}): boolean => !removed && !design.archived;

interface Placed {
  design: { position: number };
  repeat: number;
}

const byDesign = (a: Placed, b: Placed): number =>
  a.design.position - b.design.position || a.repeat - b.repeat;

/** Events and forms are listed in the design's order, and then by occurrence. */
export function inDesignOrder<T extends Placed>(records: T[]): T[] {
  // Most are stored in order, and V8's sort allocates a kilobyte however short the list.
  const sorted = records.every((record, index) => byDesign(record, records[index + 1] ?? record) <= 0);
  return sorted ? records : records.sort(byDesign);
}

type ListedRow = Sparse<EventRow, 'repeat' | 'locked' | 'removed' | 'signed'>;

const LISTED = sql`SELECT id, participant_id, oid, nullif(repeat, 1) AS repeat, status, start_date, end_date, version,
  nullif(locked, FALSE) AS locked, nullif(removed, FALSE) AS removed, nullif(signed, FALSE) AS signed FROM events`;

function withUsual(row: ListedRow): EventRow {
  row.repeat ??= 1;
  row.locked ??= false;
  row.removed ??= false;
  row.signed ??= false;
  return row as EventRow;
}

const EVENT_JSON = sql`json_build_object('id', e.id, 'participantId', e.participant_id, 'oid', e.oid, 'repeat', e.repeat,
  'status', e.status, 'startDate', e.start_date, 'endDate', e.end_date, 'locked', e.locked, 'removed', e.removed,
  'signed', e.signed, 'version', e.version)`;

export class EventLoaders {
  private readonly known = new IdentityMap<EventRecord>(this.source);
  private readonly events = loaderById(async (ids) =>
    (await this.holding(sql`NULL`, empty, sql`e.id ${sqlIn(ids)}`)).map(([event]) => event),
  );
  private readonly byParticipant = loaderByParent(
    (ids) => this.source.db.query<ListedRow>(sql`${LISTED} WHERE participant_id ${sqlIn(ids)}`),
    (row) => row.participantId,
    (participant: ParticipantRecord, rows) =>
      inDesignOrder(rows.map((row) => this.adopt(participant, withUsual(row)))),
  );

  constructor(
    private readonly source: LoaderContext,
    private readonly participants: ParticipantLoaders,
  ) {}

  byId(id: string): Promise<EventRecord | null> {
    return this.events.load(id);
  }

  of(participant: ParticipantRecord): Promise<EventRecord[]> {
    return this.byParticipant.load(participant);
  }

  /** Reads what the events `e` in scope hold, together with them and their participants. */
  async holding<Held>(held: Sql, joins: Sql, condition: Sql): Promise<[EventRecord, Held][]> {
    const { access } = this.source;
    const found = await this.participants.holding<[EventRow, Held]>(
      sql`json_build_array(${EVENT_JSON}, ${held})`,
      sql`JOIN events e ON e.participant_id = p.id ${joins}`,
      condition,
    );
    return found
      .filter(([{ id, resource }]) => access.can('EVENT_VIEW', resource) || access.participantId === id)
      .map(([participant, [row, own]]) => {
        const event = this.adopt(participant, row);
        this.events.prime(event.id, event);
        return [event, own];
      });
  }

  /** For a participant who was just added. */
  noneOf(participant: ParticipantRecord): void {
    this.byParticipant.prime(participant, []);
  }

  /** Takes in a row that is about to be inserted. */
  async add(participant: ParticipantRecord, row: EventRow): Promise<EventRecord> {
    const [others, event] = [await this.of(participant), this.adopt(participant, row)];
    this.byParticipant.clear(participant).prime(participant, inDesignOrder([...others, event]));
    return event;
  }

  private adopt(participant: ParticipantRecord, row: EventRow): EventRecord {
    return this.known.get(row.id, () => eventRecord(participant, row));
  }
}
