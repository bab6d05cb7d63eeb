import sql from 'sql-template-tag';
import type { AuditEntryRow } from '../../entities/audit.js';
import { childResource } from '../../permissions/resource.js';
import { loaderByParent, groupBy } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { participantStream, decryptEntry } from '../review/audit-masking.js';
import { eventRecord, inDesignOrder, type EventRecord } from './events.js';
import { formRecord } from './forms.js';
import type { ParticipantRecord } from './participants.js';
import { replay } from './replay.js';

/**
 * Rebuilds past casebooks from the audit trail. The records have the participant's current site and the current tags,
 * so current permissions apply.
 */
export class HistoryLoaders {
  private readonly entries = loaderByParent(
    (ids) =>
      this.context.db.query<AuditEntryRow>(
        sql`SELECT * FROM audit_entries WHERE stream = ANY(${ids.map(participantStream)}) ORDER BY sequence`,
      ),
    (entry) => entry.participantId,
    (_participant: ParticipantRecord, entries) =>
      entries.map((entry) => decryptEntry(this.context.keys, entry)),
  );

  constructor(private readonly context: LoaderContext) {}

  /** Returns the events as they were at a given time, or just after the audit entry with a given sequence number. */
  async events(participant: ParticipantRecord, until: Date | number): Promise<EventRecord[]> {
    const entries = (await this.entries.load(participant)).filter(({ at, sequence }) =>
      until instanceof Date ? at <= until : sequence <= until,
    );
    const state = replay(entries);
    const formsOf = groupBy([...state.forms.values()], (form) => form.eventId);
    const events = [...state.events.values()].map((row) => {
      const event = eventRecord(participant, row);
      event.resource = childResource(event.resource, ['PAST_STATE']);
      const forms = (formsOf.get(row.id) ?? []).map(({ values, ...form }) => ({
        ...formRecord(event, form),
        pastValues: values,
      }));
      event.past = {
        at: entries.at(-1)?.at,
        sequence: entries.at(-1)?.sequence ?? 0,
        forms: inDesignOrder(forms),
      };
      return event;
    });
    return inDesignOrder(events);
  }
}
