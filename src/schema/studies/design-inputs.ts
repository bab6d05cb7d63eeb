import { ID, Int } from 'type-graphql';
import type { DesignedTable, EventKind, Placement } from '../../domain/design/model.js';
import { EventKindEnum } from '../casebooks/events.js';
import { InputType, Optional, Required } from '../core/decorators.js';
import { FormRequirement } from '../review/verification.js';
import { TableEnum } from './design.js';
import { ItemSettingsInput } from './form-designs.js';

@InputType('What every change to a design names.')
export class DesignInput {
  @Required(() => ID, 'The study.')
  studyId!: string;

  @Optional(() => Int, "The design's `version` that was read. If it has changed since, nothing is written.")
  expectedVersion?: number | null;
}

@InputType('Shared fields.')
class EventSettingsInput extends DesignInput {
  @Optional(() => EventKindEnum, 'A new event is a visit, if left out.')
  kind?: EventKind | null;

  @Optional(() => Boolean, 'Whether a participant can have it more than once.')
  repeating?: boolean | null;

  @Optional(() => Int, 'Its place in the order, from 1.')
  position?: number | null;
}

@InputType('A new event.')
export class DesignEventAddInput extends EventSettingsInput {
  @Required(() => String, "The event's name.")
  name!: string;

  @Optional(() => String, 'Made from the name, if left out.')
  eventOid?: string | null;
}

@InputType('A setting that is left out stays.')
export class DesignEventUpdateInput extends EventSettingsInput {
  @Required(() => String, "The event's OID.")
  eventOid!: string;

  @Optional(() => String, "The event's name.")
  name?: string | null;
}

@InputType('An event to archive or bring back.')
export class DesignEventArchiveInput extends DesignInput {
  @Required(() => String, "The event's OID.")
  eventOid!: string;

  @Required(() => Boolean, 'False brings it back.')
  archived!: boolean;
}

@InputType('Shared fields.')
class FormSettingsInput extends DesignInput {
  @Required(() => String, "The event's OID.")
  eventOid!: string;

  @Optional(() => String, "The form's name, in every event. A new form needs one.")
  name?: string | null;

  @Optional(() => Boolean, 'Whether it must be complete before the event is signed.')
  required?: boolean | null;

  @Optional(() => Boolean, 'Whether it can occur more than once in one event.')
  repeating?: boolean | null;

  @Optional(() => FormRequirement, 'How much of it is to be verified.')
  verification?: Placement['verification'] | null;

  @Optional(() => Int, 'Its place in the order, from 1.')
  position?: number | null;

  @Optional(() => Boolean, 'Whether the participant can fill it in too.')
  participantFacing?: boolean | null;

  @Optional(() => Boolean, 'Whether the participant signs it as a consent.')
  consent?: boolean | null;
}

@InputType('A form for an event.')
export class DesignFormAddInput extends FormSettingsInput {
  @Optional(
    () => String,
    'That of a form in another event, to use it here too. Else a new one, made from the name if left out.',
  )
  formOid?: string | null;
}

@InputType('A setting that is left out stays.')
export class DesignFormUpdateInput extends FormSettingsInput {
  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Optional(() => String, 'The version that new forms get, in every event.')
  defaultVersionOid?: string | null;
}

@InputType('A form of the design.')
export class DesignFormInput extends DesignInput {
  @Required(() => String, "The form's OID.")
  formOid!: string;
}

@InputType('A form to archive, or bring back, in one event.')
export class DesignFormArchiveInput extends DesignFormInput {
  @Required(() => String, "The event's OID.")
  eventOid!: string;

  @Required(() => Boolean, 'False brings it back.')
  archived!: boolean;
}

@InputType('An XLSForm for a form.')
export class DesignVersionUploadInput extends DesignFormInput {
  @Required(() => String, "The .xlsx file's bytes, in base64.")
  xlsForm!: string;

  @Optional(
    () => String,
    "If left out: the file's version, or the next number. A version of this name is replaced, unless Production has it.",
  )
  name?: string | null;
}

@InputType('A version to archive or bring back.')
export class DesignVersionArchiveInput extends DesignFormInput {
  @Required(() => String, "The version's OID.")
  versionOid!: string;

  @Required(() => Boolean, 'False brings it back.')
  archived!: boolean;
}

@InputType('A new draft.')
export class DesignDraftAddInput extends DesignFormInput {
  @Optional(() => String, 'The name of the version that it will become. If left out: the next number.')
  name?: string | null;

  @Optional(() => String, 'A version to start from. If left out, the draft is empty.')
  versionOid?: string | null;
}

@InputType('A group of the draft, which is added if it is new.')
export class DesignDraftGroupSetInput extends DesignFormInput {
  @Required(() => String, "The group's OID.")
  groupOid!: string;

  @Optional(() => String, "The group's name.")
  name?: string | null;

  @Optional(() => Boolean, 'Whether it can have more than one row.')
  repeating?: boolean | null;

  @Optional(() => String, 'An expression that says when it is asked. Null clears it.')
  relevant?: string | null;

  @Optional(() => Int, 'Its place in the order, from 1.')
  position?: number | null;
}

@InputType('An item of a form.')
export class DesignItemInput extends DesignFormInput {
  @Required(() => String, "The item's OID.")
  itemOid!: string;
}

@InputType('An item of the draft, which is added if it is new.')
export class DesignDraftItemSetInput extends DesignItemInput {
  @Required(() => ItemSettingsInput, 'Its settings.')
  item!: ItemSettingsInput;

  @Optional(() => String, 'Its group. A new item goes into the last, if left out.')
  groupOid?: string | null;

  @Optional(() => Int, 'Its place in the order, from 1.')
  position?: number | null;
}

@InputType('Library content for a draft.')
export class DesignDraftLibraryInsertInput extends DesignFormInput {
  @Required(() => ID, 'The entry to copy.')
  libraryEntryId!: string;
}

@InputType('A tag, which is added if it is new.')
export class DesignTagSetInput extends DesignInput {
  @Required(() => String, "The tag's name.")
  name!: string;

  @Optional(() => String, 'What it is for.')
  description?: string | null;

  @Optional(() => Boolean, 'Left out, the tag stays as it is. A new tag is not sealed.')
  sealed?: boolean | null;
}

@InputType("A form's tag in one event.")
export class DesignFormTagSetInput extends DesignFormInput {
  @Required(() => String, "The event's OID.")
  eventOid!: string;

  @Optional(() => String, "One of the study's tags. Null leaves the form untagged.")
  tag?: string | null;
}

@InputType("An item's tags, in every version and event.")
export class DesignItemTagsSetInput extends DesignItemInput {
  @Required(() => [String], 'All the tags that it is to have.')
  tags!: string[];

  @Optional(() => Boolean, 'Whether it identifies the participant. It stays, if left out.')
  contact?: boolean | null;
}

@InputType('An item of a form in an event.')
class ItemAddressInput {
  @Required(() => String, "The event's OID.")
  eventOid!: string;

  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Required(() => String, "The item's OID.")
  itemOid!: string;
}

@InputType('A column that shows an item.')
class ColumnInput extends ItemAddressInput {
  @Optional(() => String, "If left out: the item's label.")
  heading?: string | null;
}

@InputType('The further columns of a list.')
export class DesignTableSetInput extends DesignInput {
  @Required(() => TableEnum, 'The list.')
  table!: DesignedTable;

  @Required(() => [ColumnInput], 'All of them, in order: at most 20.')
  columns!: ColumnInput[];
}
