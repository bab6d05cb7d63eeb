import { ID, Int } from 'type-graphql';
import { InputType, Optional, Required } from '../core/decorators.js';

@InputType('A form to move to another version.')
export class FormVersionChangeInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => String, 'An active version of it.')
  versionOid!: string;

  @Optional(() => Int, 'The `version` that was read. If the form has changed since, it is not moved.')
  expectedVersion?: number | null;

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}

@InputType('The started forms on one version, to move to another.')
export class FormsMigrateInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Required(() => String, 'The version that they are on.')
  fromVersionOid!: string;

  @Required(() => String, 'An active version.')
  toVersionOid!: string;

  @Optional(() => [ID], 'Only at these sites.')
  siteIds?: string[] | null;

  @Optional(() => [String], 'Only in these events.')
  eventOids?: string[] | null;

  @Optional(() => Boolean, 'Only report what would happen.', false)
  dryRun?: boolean | null;

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}
