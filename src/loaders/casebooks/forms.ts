import sql from 'sql-template-tag';
import { sqlIn, type Sparse } from '../../database/statements.js';
import { getOrThrow, type PlacedForm } from '../../domain/design/design.js';
import { facesParticipant } from '../../domain/design/tags.js';
import type { Values } from '../../domain/values.js';
import type { FormRow } from '../../entities/casebooks.js';
import { childResource, type Resource } from '../../permissions/resource.js';
import { loaderById, loaderByParent, IdentityMap } from '../core/batch.js';
import type { LoaderContext } from '../core/source.js';
import { inDesignOrder, type EventLoaders, type EventRecord } from './events.js';
import type { ParticipantRecord } from './participants.js';
import { storedValues, type ValuesRow } from './stored-values.js';

export type FormWithoutValues = Omit<FormRow, 'itemValues' | 'sealedValues'>;

export interface FormRecord extends FormWithoutValues {
  type: 'Form';
  name: string;
  event: EventRecord;
  design: PlacedForm;
  /** Set on a form as it stood in the past. */
  pastValues?: Values;
  resource: Resource;
}

export const isConsented = ({ consent }: FormWithoutValues): boolean =>
  consent === 'SIGNED' || consent === 'COUNTERSIGNED';

export function formRecord(event: EventRecord, row: FormWithoutValues): FormRecord {
  const design = getOrThrow(event.design.forms, row.oid);
  const resource = childResource(
    event.resource,
    [
      design.archived === true && 'FORM_ARCHIVED',
      row.removed && 'FORM_REMOVED',
      isConsented(row) && 'CONSENT_SIGNED',
    ],
    design.accessTags,
  );
  return {
    type: 'Form',
    id: row.id,
    eventId: event.id,
    oid: design.formOid,
    repeat: row.repeat,
    versionOid: row.versionOid,
    status: row.status,
    removed: row.removed,
    version: row.version,
    verification: row.verification,
    itemVerifications: row.itemVerifications,
    consent: row.consent,
    name: design.design.name,
    event,
    design,
    resource: facesParticipant(design) ? { ...resource, ownerParticipantId: event.participantId } : resource,
  };
}

type ListedRow = Sparse<FormWithoutValues, 'repeat' | 'removed' | 'itemVerifications'>;

// Without the values, which most lists do not ask for.
const LISTED = sql`SELECT id, event_id, oid, nullif(repeat, 1) AS repeat, version_oid, status, nullif(removed, FALSE) AS removed,
  version, verification, nullif(item_verifications, '{}') AS item_verifications, consent FROM forms`;

const NO_MARKS = Object.freeze({});

function withUsual(row: ListedRow): FormWithoutValues {
  row.repeat ??= 1;
  row.removed ??= false;
  row.itemVerifications ??= NO_MARKS;
  return row as FormWithoutValues;
}

const FORM_JSON = sql`json_build_object('id', f.id, 'eventId', f.event_id, 'oid', f.oid, 'repeat', f.repeat,
  'versionOid', f.version_oid, 'status', f.status, 'removed', f.removed, 'version', f.version,
  'verification', f.verification, 'itemVerifications', f.item_verifications, 'consent', f.consent)`;

const FORMS = sql`JOIN forms f ON f.event_id = e.id`;

export class FormLoaders {
  private readonly known = new IdentityMap<FormRecord>(this.source);
  private readonly forms = loaderById(async (ids) => {
    const forms = await (this.source.writing && ids.length === 1 ? this.toChange(ids) : this.toRead(ids));
    // For a participant, only the forms that face them exist.
    return forms.filter(
      ({ resource }) =>
        this.source.access.participantId === null || resource.ownerParticipantId !== undefined,
    );
  });
  private readonly byEvent = loaderByParent(
    (ids) => this.source.db.query<ListedRow>(sql`${LISTED} WHERE event_id ${sqlIn(ids)}`),
    (row) => row.eventId,
    (event: EventRecord, rows) => inDesignOrder(rows.map((row) => this.adopt(event, withUsual(row)))),
  );
  private readonly values = loaderByParent(
    (ids) =>
      this.source.db.query<ValuesRow>(
        sql`SELECT id, item_values, sealed_values FROM forms WHERE id ${sqlIn(ids)}`,
      ),
    (row) => row.id,
    (_form: FormRecord, [row]): Values => (row ? storedValues(this.source.keys, row) : {}),
  );
  private readonly queriedIds = loaderByParent(
    (ids) =>
      this.source.db.query<{ participantId: string; formId: string | null }>(
        sql`SELECT DISTINCT participant_id, form_id FROM data_queries WHERE participant_id ${sqlIn(ids)}`,
      ),
    (row) => row.participantId,
    (_participant: ParticipantRecord, rows) => new Set(rows.map(({ formId }) => formId)),
  );

  constructor(
    private readonly source: LoaderContext,
    private readonly events: EventLoaders,
  ) {}

  byId(id: string): Promise<FormRecord | null> {
    return this.forms.load(id);
  }

  of(event: EventRecord): Promise<FormRecord[]> {
    return event.past ? Promise.resolve(event.past.forms) : this.byEvent.load(event);
  }

  /** Every value, withheld or not. What leaves the server goes through `ItemLoaders` instead. */
  unmaskedValues(form: FormRecord): Promise<Readonly<Values>> {
    return form.pastValues ? Promise.resolve(form.pastValues) : this.values.load(form);
  }

  /** For writers: the ids of the forms that have a query, visible or not. Whoever starts one adds to it. */
  queried(participant: ParticipantRecord): Promise<Set<string | null>> {
    return this.queriedIds.load(participant);
  }

  /** For a participant who was just added. */
  noneQueried(participant: ParticipantRecord): void {
    this.queriedIds.prime(participant, new Set());
  }

  /** For an event that was just added. */
  noneOf(event: EventRecord): void {
    this.byEvent.prime(event, []);
  }

  /** Takes in rows that are about to be inserted. */
  async add(event: EventRecord, rows: FormWithoutValues[]): Promise<FormRecord[]> {
    const [others, forms] = [await this.of(event), rows.map((row) => this.adopt(event, row))];
    this.byEvent.clear(event).prime(event, inDesignOrder([...others, ...forms]));
    for (const form of forms) this.valuesWritten(form, {});
    return forms;
  }

  valuesWritten(form: FormRecord, values: Values): void {
    this.values.clear(form).prime(form, values);
  }

  private async toRead(ids: readonly string[]): Promise<FormRecord[]> {
    const found = await this.events.holding<FormWithoutValues>(FORM_JSON, FORMS, sql`f.id ${sqlIn(ids)}`);
    return found.map(([event, row]) => this.adopt(event, row));
  }

  /** With what a save reads next, which spares it a round trip. */
  private async toChange(ids: readonly string[]): Promise<FormRecord[]> {
    const found = await this.events.holding<[FormWithoutValues, Values, string | null, (string | null)[]]>(
      sql`json_build_array(${FORM_JSON}, f.item_values, f.sealed_values,
        ARRAY(SELECT form_id FROM data_queries WHERE participant_id = p.id))`,
      FORMS,
      sql`f.id ${sqlIn(ids)}`,
    );
    return found.map(([event, [row, itemValues, sealedValues, queried]]) => {
      const form = this.adopt(event, row);
      this.values.prime(form, storedValues(this.source.keys, { id: form.id, itemValues, sealedValues }));
      this.queriedIds.prime(event.participant, new Set(queried));
      return form;
    });
  }

  private adopt(event: EventRecord, row: FormWithoutValues): FormRecord {
    return this.known.get(row.id, () => formRecord(event, row));
  }
}
