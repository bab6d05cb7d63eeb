// The history in a full ODM extract. It is read through the loaders that mask it for the API.
import { valueKey } from '../../domain/values.js';
import type { Site } from '../../formats/odm/casebook.js';
import type { Trail } from '../../formats/odm/write-trail.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { AuditRecord } from '../../loaders/review/audit.js';
import { mayReadItem } from '../../loaders/review/audit-masking.js';
import type { DataQueryEntryRecord, DataQueryRecord } from '../../loaders/review/queries.js';
import type { Action } from '../../permissions/actions.js';
import { pagesOf } from '../files/pages.js';
import type { ExtractedCasebook } from './odm.js';
import type { ExtractReading } from './reading.js';

const BATCH = 1000;
const DISCUSSION = /^(DATA_QUERY_|ANNOTATION$)/;

type Place = Pick<AuditRecord, 'event' | 'form'>;

class TrailReader {
  constructor(
    private readonly reading: ExtractReading,
    private readonly extracted: ExtractedCasebook,
    private readonly participant: ParticipantRecord,
  ) {}

  /** All that the runner may read of these forms, since a reason can speak of items that were not selected. */
  noteForms(forms: FormRecord[]): void {
    const { access } = this.reading.generation.tx;
    for (const form of forms.filter(({ id }) => this.extracted.forms.has(id))) {
      const place = { event: form.event, form };
      if (access.can('FORM_READ', form.resource)) this.note('FORM_READ', place, null);
      for (const oid of form.design.items.keys())
        if (mayReadItem(access, form, oid)) this.note('FORM_READ', place, oid);
    }
  }

  addEntry(entry: AuditRecord, sites: readonly Site[]): void {
    const { at, actorName: actor, change, form, field, row, reason, withheld, reasonWithheld } = entry;
    const item = form && change !== 'FORM_ADDED' ? field : null;
    const trail = change === 'PARTICIPANT_CONTACT' ? undefined : this.trailAt(entry, item);
    if (!trail) return;
    this.reading.generation.contents.note('AUDIT_VIEW', this.participant);
    if (DISCUSSION.test(change)) this.note('QUERY_VIEW', entry, item);
    // Others may download the file, so it names no site that it has no participant of.
    const [oldValue, newValue] = [entry.oldValue, entry.newValue].map((text) =>
      change === 'PARTICIPANT_SITE' && text !== null && !sites.some(({ name }) => name === text)
        ? 'another site'
        : text,
    );
    const content = {
      at,
      actor,
      change,
      field,
      row,
      oldValue,
      newValue,
      reason,
      withheld,
      reasonWithheld,
    };
    trail.notes.push({ flag: 'auditEntry', content });
    const target = form && this.extracted.forms.get(form.id);
    if (target && change === 'ITEM_VALUE' && item !== null)
      (target.lastChanges ??= new Map()).set(valueKey(item, row ?? 1), { actor, at, reason });
  }

  addQuery(query: DataQueryRecord, entries: DataQueryEntryRecord[]): void {
    const { itemOid, row, eventDate, status, checkName, assigneeName: assignee } = query;
    const trail = this.trailAt(query, itemOid);
    if (!trail) return;
    for (const action of ['QUERY_VIEW', 'FORM_READ'] as const) this.note(action, query, itemOid);
    const thread = entries.map((entry) => ({
      at: entry.at,
      actor: entry.actorName,
      status: entry.status,
      text: entry.text,
    }));
    const content = {
      id: nodeId(query),
      field: itemOid ?? eventDate,
      row,
      status,
      automatic: checkName !== null,
      assignee,
      thread,
    };
    trail.notes.push({ flag: 'query', content });
  }

  async addSignatures(event: EventRecord | null): Promise<void> {
    const { signatures } = this.reading.generation.tx.loaders;
    const trail = this.trailAt({ event, form: null }, null);
    if (!trail) return;
    for (const record of await signatures.on(event ?? this.participant)) {
      const { signerName: signer, signedAt: at, meaning, attestation } = record;
      const [signature, status] = [{ signer, at, meaning, attestation }, await signatures.status(record)];
      if (status === 'VALID') trail.signature = signature;
      trail.notes.push({ flag: 'signature', content: { ...signature, status } });
    }
  }

  /** Undefined for a record or item that is not in the extract. */
  private trailAt({ event, form }: Place, itemOid: string | null): Trail | undefined {
    const { casebook, events, forms } = this.extracted;
    const holder = form ? forms.get(form.id) : event ? events.get(event.id) : casebook;
    if (!holder) return undefined;
    if (
      form &&
      itemOid !== null &&
      !this.reading.view.readable(this.participant.siteId, form.event.oid, form.oid).has(itemOid)
    )
      return undefined;
    return (holder.trail ??= { notes: [] });
  }

  private note(action: Action, { event, form }: Place, itemOid: string | null): void {
    this.reading.generation.contents.note(
      action,
      this.participant,
      event && [event.oid, form?.oid ?? '', itemOid ?? ''],
    );
  }
}

/** Adds the audit entries, queries and signatures of what is in a casebook. */
export async function addTrail(
  reading: ExtractReading,
  extracted: ExtractedCasebook,
  sites: readonly Site[],
): Promise<void> {
  const { tx, environment } = reading.generation;
  tx.clearLoaders();
  const { loaders } = tx;
  const filter = { participantId: nodeId({ type: 'Participant', id: extracted.participantId }) };
  const participant = await loaders.require('Participant', filter.participantId);
  const reader = new TrailReader(reading, extracted, participant);
  const events = await loaders.events.of(participant);
  reader.noteForms((await Promise.all(events.map((event) => loaders.forms.of(event)))).flat());

  for await (const { nodes } of pagesOf(BATCH, (page) =>
    loaders.audit.page(environment, { ...page, filter }),
  ))
    for (const entry of nodes) reader.addEntry(entry, sites);
  for await (const { nodes } of pagesOf(BATCH, (page) =>
    loaders.queries.page(environment, { ...page, filter }),
  )) {
    const threads = await Promise.all(
      nodes.map(async (query) => [query, await loaders.queries.entries(query)] as const),
    );
    for (const thread of threads) reader.addQuery(...thread);
  }
  for (const event of [null, ...events]) await reader.addSignatures(event);
}
