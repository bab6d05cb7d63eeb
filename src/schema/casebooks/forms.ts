import { ID, Int } from 'type-graphql';
import { FORM_STATUSES, type FormStatus } from '../../entities/enums.js';
import { connectionOf, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { Event } from './events.js';

export const FormStatusEnum = defineEnum(
  'FormStatus',
  'Changing a complete form needs a reason.',
  FORM_STATUSES,
);

@ObjectType("A form in a participant's event.", { implements: Node })
export class Form {
  @Field(() => Event, { guard: 'EVENT_VIEW', description: 'The event that holds the form.' })
  event!: Event;

  @Field(() => String, { guard: 'EVENT_VIEW', description: "The identifier of the form's definition." })
  oid!: string;

  @Field(() => String, { guard: 'EVENT_VIEW', description: "The form's name." })
  name!: string;

  @Field(() => Int, { guard: 'EVENT_VIEW', description: 'Which occurrence it is within the event, from 1.' })
  repeat!: number;

  @Field(() => FormStatusEnum, { guard: 'EVENT_VIEW', description: 'How far data entry has come.' })
  status!: FormStatus;

  @Field(() => Boolean, { guard: 'EVENT_VIEW', description: 'A removed form can be read, but not changed.' })
  removed!: boolean;

  @Field(() => Int, {
    guard: 'EVENT_VIEW',
    description: 'Rises with each change; pass it back as expectedVersion.',
  })
  version!: number;

  @Field(() => String, {
    guard: 'EVENT_VIEW',
    description: "The version of the form's design that it is on.",
  })
  versionOid!: string;
}

@ObjectType('The result of a change to a form.')
export class FormPayload extends Payload {
  @Field(() => Form, { guard: 'SIGNED_IN', nullable: true, description: 'The form, after the change.' })
  form!: object | null;
}

@InputType('A new value for one item.')
export class ItemValueInput {
  @Required(() => String, "The item's OID.")
  oid!: string;

  @Optional(() => Int, 'The row of a repeating group. A new number adds a row.', 1)
  row?: number | null;

  @Optional(
    () => String,
    "Text in the form that the item's `dataType` describes. Null or blank clears the item.",
  )
  value?: string | null;
}

@InputType('Values to save. Items that are left out keep theirs.')
export class FormSaveInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => [ItemValueInput], 'All are saved, or none.')
  values!: ItemValueInput[];

  @Optional(() => Int, 'The `version` that was read. If the form has changed since, nothing is saved.')
  expectedVersion?: number | null;

  @Optional(() => String, 'Needed to change a complete form.')
  reasonForChange?: string | null;
}

export const FormConnection = connectionOf(Form, 'EVENT_VIEW');

@InputType('A form to complete.')
export class FormCompleteInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Optional(() => Int, 'The `version` that was read. If the record has changed since, nothing is written.')
  expectedVersion?: number | null;
}

@InputType('A form to reopen or clear.')
export class FormChangeInput extends FormCompleteInput {
  @Optional(() => String, 'Needed for a complete form.')
  reasonForChange?: string | null;
}

@InputType('A form to remove or restore.')
export class FormRemovalInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => String, 'Why. It goes into the audit trail.')
  reason!: string;
}

@InputType('A repeating form.')
export class FormRepeatInput {
  @Required(() => ID, 'Any occurrence of the form.')
  formId!: string;
}

@InputType('A form to add in a common event.')
export class CommonFormAddInput {
  @Required(() => ID, 'The participant.')
  participantId!: string;

  @Required(() => ID, 'A common event of the design.')
  definitionId!: string;

  @Required(() => String, "One of the definition's `forms`.")
  formOid!: string;
}
