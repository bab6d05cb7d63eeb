import sql from 'sql-template-tag';
import type { ConsentStatus, ParticipateStatus } from '../../entities/enums.js';
import type { ConsentSignatureEntity, ParticipantAccountEntity } from '../../entities/participate.js';
import { notFound } from '../../errors.js';
import { forbidden } from '../../permissions/explain.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderByParent } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { isActive, type EventLoaders } from './events.js';
import type { FormLoaders, FormRecord } from './forms.js';
import type { ParticipantLoaders, ParticipantRecord } from './participants.js';
import { consentText } from './signed-content.js';

export type { ConsentStatus, ParticipateStatus };

export interface ConsentSignatureRecord extends Pick<
  ConsentSignatureEntity,
  'kind' | 'signedAt' | 'versionOid'
> {
  attestation: string | null;
  withheld: boolean;
  matchesForm: () => Promise<boolean>;
  resource: Resource;
}

export const consentStatus = ({ consent }: FormRecord): ConsentStatus => consent ?? 'NOT_SIGNED';

interface Dependencies {
  participants: ParticipantLoaders;
  events: EventLoaders;
  forms: FormLoaders;
}

export class ParticipateLoaders {
  private readonly accounts = loaderByParent(
    (ids) =>
      this.context.db.query<ParticipantAccountEntity>(
        sql`SELECT * FROM participant_accounts WHERE participant_id = ANY(${ids})`,
      ),
    (row) => row.participantId,
    (_participant: ParticipantRecord, [row]) => row?.status ?? null,
  );
  private readonly signatures = loaderByParent(
    (ids) =>
      this.context.db.query<ConsentSignatureEntity>(
        sql`SELECT * FROM consent_signatures WHERE form_id = ANY(${ids}) ORDER BY signed_at, kind DESC`,
      ),
    (row) => row.formId,
    (_form: FormRecord, rows) => rows,
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: Dependencies,
  ) {}

  status(participant: ParticipantRecord): Promise<ParticipateStatus | null> {
    return this.accounts.load(participant);
  }

  /** Returns the forms that the calling participant can fill in or sign. */
  async ownForms(participantId: string): Promise<FormRecord[]> {
    const participant = await this.loaders.participants.byId(participantId);
    if (!participant) throw notFound('Participant');
    if (!participant.modules.includes('PARTICIPATE')) throw forbidden('OWN_FORMS_READ', 'MODULE_OFF');
    const events = (await this.loaders.events.of(participant)).filter(isActive);
    const forms = await Promise.all(events.map((event) => this.loaders.forms.of(event)));
    return forms
      .flat()
      .filter((form) => isActive(form) && this.context.access.can('OWN_FORMS_READ', form.resource));
  }

  /**
   * Returns a form's consent signatures. A participant's attestation contains their name, so it is withheld without
   * CONSENT_VIEW_ATTESTATION. No other code returns an attestation.
   */
  async consentSignatures(form: FormRecord): Promise<ConsentSignatureRecord[]> {
    const { access, keys } = this.context;
    const { resource } = form;
    const rows = (await this.signatures.load(form)).filter(
      ({ signedAt }) => signedAt <= (form.event.past?.at ?? signedAt),
    );
    return rows.map((row) => {
      const { kind, signedAt, versionOid } = row;
      const withheld = kind === 'PARTICIPANT' && !access.can('CONSENT_VIEW_ATTESTATION', resource);
      return {
        kind,
        signedAt,
        versionOid,
        withheld,
        resource,
        attestation: withheld ? null : keys.decrypt(row.sealedAttestation, row.id),
        matchesForm: async () => keys.isMacOf(row.mac, await consentText(this.loaders.forms, row, form)),
      };
    });
  }
}
