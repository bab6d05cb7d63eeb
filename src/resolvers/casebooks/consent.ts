import { Arg, Ctx, Resolver, Root } from 'type-graphql';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import {
  consentStatus,
  type ConsentStatus,
  type ConsentSignatureRecord,
} from '../../loaders/casebooks/participate.js';
import type { Action } from '../../permissions/actions.js';
import { RECORD_ACTIONS } from '../../permissions/record-actions.js';
import { ActionEnum } from '../../schema/access/access.js';
import {
  Consent,
  ConsentCountersignInput,
  ConsentSignature,
  ConsentStatusEnum,
  ConsentWithdrawInput,
} from '../../schema/casebooks/consent.js';
import { Form, FormPayload } from '../../schema/casebooks/forms.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { countersignConsent } from '../../services/consent/signatures.js';
import { withdrawConsent } from '../../services/consent/withdraw.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Form)
export class FormConsentResolver {
  @FieldResolver(() => ConsentStatusEnum, {
    guard: 'EVENT_VIEW',
    nullable: true,
    description: 'The status of the consent. Null unless this is a consent form.',
  })
  consentStatus(@Root() form: FormRecord): ConsentStatus | null {
    return form.design.consent ? consentStatus(form) : null;
  }

  @FieldResolver(() => Consent, {
    guard: 'CONSENT_VIEW',
    nullable: true,
    description: 'The consent and its signatures. Null unless this is a consent form.',
  })
  consent(@Root() form: FormRecord): FormRecord | null {
    return form.design.consent ? form : null;
  }

  @Mutation(() => FormPayload, {
    guard: { action: 'CONSENT_COUNTERSIGN', on: { formId: 'Form' } },
    description: 'Countersigns a consent that the participant has signed.',
  })
  consentCountersign(
    @Arg('input', () => ConsentCountersignInput) input: ConsentCountersignInput,
    @Ctx() context: Context,
  ): RecordPayload<'form'> {
    return reloadedPayload(context, 'form', countersignConsent(context, input));
  }

  @Mutation(() => FormPayload, {
    guard: { action: 'CONSENT_WITHDRAW', on: { formId: 'Form' } },
    description: 'Withdraws a consent. The form reopens, and the participant must sign it again.',
  })
  consentWithdraw(
    @Arg('input', () => ConsentWithdrawInput) input: ConsentWithdrawInput,
    @Ctx() context: Context,
  ): RecordPayload<'form'> {
    return reloadedPayload(context, 'form', withdrawConsent(context, input));
  }
}

@Resolver(() => Consent)
export class ConsentResolver {
  @FieldResolver(() => [ConsentSignature], {
    guard: { action: 'CONSENT_VIEW', also: ['CONSENT_VIEW_ATTESTATION'] },
    description: 'Every signature that the consent has had, oldest first.',
  })
  signatures(@Root() form: FormRecord, @Ctx() { loaders }: Context): Promise<ConsentSignatureRecord[]> {
    return loaders.participate.consentSignatures(form);
  }

  @FieldResolver(() => [ActionEnum], {
    guard: 'CONSENT_VIEW',
    description: 'What the caller may do with this consent now.',
  })
  allowedActions(@Root() { resource }: FormRecord, @Ctx() { access }: Context): Action[] {
    return access.filterAllowed(RECORD_ACTIONS.Consent, resource);
  }
}
