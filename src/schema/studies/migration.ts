import { ID, Int } from 'type-graphql';
import { InputType, Optional, Required } from '../core/decorators.js';

@InputType('A form to move to another version.')
export class FormVersionChangeInput {
  @Required(() => ID, 'The ID of the form.')
  formId!: string;

  @Required(() => String, 'The OID of the version to move the form to. It must not be archived.')
  versionOid!: string;

  @Optional(
    () => Int,
    "The form's `version` that the client last read. If the form has changed since, it is not moved.",
  )
  expectedVersion?: number | null;

  @Optional(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason?: string | null;
}

@InputType('Selects the started forms to move from one version to another.')
export class FormsMigrateInput {
  @Required(() => ID, 'The ID of the environment.')
  environmentId!: string;

  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Required(() => String, 'The OID of the version that the forms are on now.')
  fromVersionOid!: string;

  @Required(() => String, 'The OID of the version to move the forms to. It must not be archived.')
  toVersionOid!: string;

  @Optional(() => [ID], 'Moves only the forms at these sites.')
  siteIds?: string[] | null;

  @Optional(() => [String], 'Moves only the forms in these events.')
  eventOids?: string[] | null;

  @Optional(() => Boolean, 'If true, the job only reports what would happen.', false)
  dryRun?: boolean | null;

  @Optional(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason?: string | null;
}
