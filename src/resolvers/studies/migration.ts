import { Arg, Ctx, Resolver, Root } from 'type-graphql';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ItemRecord } from '../../loaders/casebooks/items.js';
import { Form, FormPayload } from '../../schema/casebooks/forms.js';
import { ItemValue } from '../../schema/casebooks/items.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import { FormsMigrateInput, FormVersionChangeInput } from '../../schema/studies/migration.js';
import { changeFormVersion } from '../../services/form-migration/migrate.js';
import { requestMigration } from '../../services/form-migration/migrate-batch.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Form)
export class MigrationResolver {
  @FieldResolver(() => [ItemValue], {
    guard: 'FORM_READ',
    nullable: true,
    description:
      "Values that were entered under another version, for items that the form's current version lacks.",
  })
  retainedItems(@Root() form: FormRecord, @Ctx() { loaders }: Context): Promise<ItemRecord[]> {
    return loaders.items.retained(form);
  }

  @Mutation(() => FormPayload, {
    guard: { action: ['FORM_REASSIGN_VERSION', 'CONSENT_REASSIGN_VERSION'], on: { formId: 'Form' } },
    description:
      'Moves a started form to another version. All values are kept. Its signature and verification are cleared, and a consent must be given again.',
  })
  formVersionChange(
    @Arg('input', () => FormVersionChangeInput) input: FormVersionChangeInput,
    @Ctx() context: Context,
  ): RecordPayload<'form'> {
    return reloadedPayload(context, 'form', changeFormVersion(context, input));
  }

  @Mutation(() => JobPayload, {
    guard: {
      action: 'CRF_MIGRATE',
      on: { environmentId: 'Environment' },
      also: ['FORM_REASSIGN_VERSION', 'CONSENT_REASSIGN_VERSION'],
    },
    description:
      "Starts a job that moves many forms to another version. The job's file reports the result for each form.",
  })
  formsMigrate(
    @Arg('input', () => FormsMigrateInput) input: FormsMigrateInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestMigration(context, input));
  }
}
