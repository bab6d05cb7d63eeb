import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { Page } from '../../loaders/core/paging.js';
import {
  toFormVerification,
  type FormVerificationRecord,
  type ItemVerificationRecord,
} from '../../loaders/review/verification.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Form, FormConnection } from '../../schema/casebooks/forms.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  FormsPayload,
  FormsVerifyInput,
  FormVerification,
  ItemVerification,
  VerificationArgs,
} from '../../schema/review/verification.js';
import { Environment } from '../../schema/studies/studies.js';
import { setVerified } from '../../services/verification/verify.js';
import type { Context } from '../core/context.js';
import { reloadedListPayload } from '../core/payload.js';

const VERIFY_GUARD: Guard = { action: 'SDV_VERIFY', on: { 'forms.formId': 'Form' } };

@Resolver(() => Form)
export class FormVerifyingResolver {
  @FieldResolver(() => FormVerification, {
    guard: 'SDV_VIEW_FORM',
    nullable: true,
    description: "The form's source data verification.",
  })
  verification(@Root() form: FormRecord): FormVerificationRecord {
    return toFormVerification(form);
  }

  @Mutation(() => FormsPayload, {
    guard: VERIFY_GUARD,
    description: 'Marks complete forms, or individual items in them, as verified against their source.',
  })
  formsVerify(
    @Arg('input', () => FormsVerifyInput) input: FormsVerifyInput,
    @Ctx() context: Context,
  ): Promise<FormsPayload> {
    return reloadedListPayload(context, 'forms', setVerified(context, input, true));
  }

  @Mutation(() => FormsPayload, {
    guard: VERIFY_GUARD,
    description: 'Clears the verification of forms, or of individual items in them.',
  })
  formsUnverify(
    @Arg('input', () => FormsVerifyInput) input: FormsVerifyInput,
    @Ctx() context: Context,
  ): Promise<FormsPayload> {
    return reloadedListPayload(context, 'forms', setVerified(context, input, false));
  }
}

@Resolver(() => FormVerification)
export class FormVerificationResolver {
  @FieldResolver(() => [ItemVerification], {
    guard: 'SDV_VIEW_ITEMS',
    nullable: true,
    description: 'The verification of each item that the caller may read.',
  })
  items(
    @Root() { form }: FormVerificationRecord,
    @Ctx() { loaders }: Context,
  ): Promise<ItemVerificationRecord[]> {
    return loaders.verification.items(form);
  }
}

@Resolver(() => Environment)
export class WorkListResolver {
  @FieldResolver(() => FormConnection, {
    guard: 'SDV_VIEW_FORM',
    nullable: true,
    description:
      "A monitor's work list: the complete forms that are subject to verification, in casebook order.",
  })
  formsToVerify(
    @Root() environment: EnvironmentRecord,
    @Args(() => VerificationArgs) request: VerificationArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<FormRecord>> {
    return loaders.verification.workList(environment, request);
  }
}
