import sql from 'sql-template-tag';
import type { SignatureEntity } from '../../entities/signatures.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderByParent, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { mayReadItem } from '../review/audit-masking.js';
import type { EventLoaders, EventRecord } from './events.js';
import type { FormLoaders, FormRecord } from './forms.js';
import type { HistoryLoaders } from './history.js';
import type { ParticipantRecord } from './participants.js';
import { signedText } from './signed-content.js';

export const SIGNATURE_STATUSES = ['VALID', 'SUPERSEDED', 'BROKEN'] as const;
export type SignatureStatus = (typeof SIGNATURE_STATUSES)[number];

export interface SignatureRecord extends SignatureEntity {
  participant: ParticipantRecord;
  resource: Resource;
}

export interface SignedFormRecord {
  form: FormRecord;
  itemOids: string[];
  resource: Resource;
}

interface Dependencies {
  events: EventLoaders;
  forms: FormLoaders;
  history: HistoryLoaders;
}

export class SignatureLoaders {
  private readonly byParticipant = loaderByParent(
    (ids) =>
      this.context.db.query<SignatureEntity>(
        sql`SELECT * FROM signatures WHERE participant_id = ANY(${ids}) ORDER BY audit_sequence, id`,
      ),
    (row) => row.participantId,
    (participant: ParticipantRecord, rows) =>
      rows.map((row) => ({ ...row, participant, resource: participant.resource })),
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: Dependencies,
  ) {}

  /** Returns every signature that the record has had, oldest first. */
  async of(record: ParticipantRecord | EventRecord): Promise<SignatureRecord[]> {
    const [participant, event] = record.type === 'Event' ? [record.participant, record] : [record, null];
    return (await this.byParticipant.load(participant)).filter(
      ({ eventId, auditSequence }) =>
        eventId === (event?.id ?? null) && auditSequence < (event?.past?.sequence ?? Infinity),
    );
  }

  /** Verifies a current signature against the current data, and an older one against the audit trail. */
  async status(signature: SignatureRecord): Promise<SignatureStatus> {
    const { participant, eventId, auditSequence } = signature;
    const matches = async (events: EventRecord[]): Promise<boolean> =>
      this.context.keys.isMacOf(signature.mac, await signedText(this.loaders.forms, signature, events));
    const currentEvents = await this.loaders.events.of(participant);
    const record = eventId === null ? participant : currentEvents.find(({ id }) => id === eventId);
    if (record?.signed && record.version === signature.version) {
      if (await matches(currentEvents)) return 'VALID';
      if (await this.isVersionUnchanged(signature)) return 'BROKEN';
    }
    return (await matches(await this.loaders.history.events(participant, auditSequence)))
      ? 'SUPERSEDED'
      : 'BROKEN';
  }

  /** Returns the forms and items that a signature covers, limited to those that the caller may read. */
  forms({ covered }: SignatureRecord): Promise<SignedFormRecord[]> {
    const { access } = this.context;
    return mapVisible(Object.entries(covered), async ([formId, oids]) => {
      const form = await this.loaders.forms.byId(formId);
      if (!form || !access.can('FORM_READ', form.resource)) return null;
      return {
        form,
        itemOids: oids.filter((oid) => mayReadItem(access, form, oid)),
        resource: form.resource,
      };
    });
  }

  // Rereads the version. A request's reads are separate statements, and a legitimate edit between them must not be
  // reported as tampering.
  private async isVersionUnchanged({ participantId, eventId, version }: SignatureRecord): Promise<boolean> {
    const table = eventId === null ? sql`participants` : sql`events`;
    const rows = await this.context.db.query(
      sql`SELECT FROM ${table} WHERE id = ${eventId ?? participantId} AND version = ${version}`,
    );
    return rows.length > 0;
  }
}
