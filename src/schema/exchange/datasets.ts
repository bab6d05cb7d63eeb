import { ArgsType, ID, Int } from 'type-graphql';
import type { EventStatus, FormStatus } from '../../entities/enums.js';
import { EventStatusEnum } from '../casebooks/events.js';
import { FormStatusEnum } from '../casebooks/forms.js';
import { ParticipantStatusEnum } from '../casebooks/participants.js';
import { defineConnection, Node, PageArgs, Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const guard = 'DATASET_VIEW';

@ObjectType("A named selection of a study's data.", { implements: Node })
export class Dataset {
  @Field(() => String, { guard, description: "The dataset's name." })
  name!: string;

  @Field(() => String, { guard, nullable: true, description: 'What the dataset is for.' })
  description!: string | null;

  @Field(() => String, { guard, description: "The username of the dataset's creator." })
  ownerName!: string;

  @Field(() => Boolean, {
    guard,
    description:
      'Whether the dataset is removed. A removed dataset cannot be changed or run, but its extracts remain.',
  })
  removed!: boolean;

  @Field(() => Int, {
    guard,
    description: 'A number that increases when the name, description or selection changes.',
  })
  version!: number;
}

export const DatasetConnection = defineConnection(Dataset, guard);

@ArgsType()
export class DatasetPageArgs extends PageArgs {
  @Optional(() => Boolean, 'Whether to list the removed datasets instead of the active ones.')
  removed?: boolean | null;
}

@ObjectType('An item of a form.')
class DatasetItem {
  @Field(() => String, { guard: 'SIGNED_IN', description: "The form's OID." })
  formOid!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: "The item's OID." })
  itemOid!: string;
}

const optional = (description: string) => ({ guard, nullable: true, description }) as const;

@ObjectType('What a dataset selects. A field that is null selects everything.')
export class DatasetSelection {
  @Field(() => [String], optional('The OIDs of the selected events.'))
  eventOids?: string[];

  @Field(() => [String], optional('The OIDs of the selected forms, besides the forms of `items`.'))
  formOids?: string[];

  @Field(() => [DatasetItem], optional('Individually selected items. Their forms include only these items.'))
  items?: DatasetItem[];

  @Field(() => [ID], optional('The IDs of the selected sites that the caller can see.'))
  siteIds?: string[];

  @Field(() => [ParticipantStatusEnum], optional('The selected participant statuses.'))
  participantStatuses?: string[];

  @Field(() => [EventStatusEnum], optional('The selected event statuses.'))
  eventStatuses?: EventStatus[];

  @Field(() => [FormStatusEnum], optional('The selected form statuses.'))
  formStatuses?: FormStatus[];
}

@ObjectType('The result of a change to a dataset.')
export class DatasetPayload extends Payload {
  @Field(() => Dataset, { guard: 'SIGNED_IN', nullable: true, description: 'The dataset, after the change.' })
  dataset!: object | null;
}

@InputType('An item of a form.')
class DatasetItemInput {
  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Required(() => String, "The item's OID.")
  itemOid!: string;
}

@InputType('What a dataset selects. An omitted field selects everything. A list must not be empty.')
class DatasetSelectionInput {
  @Optional(() => [String], 'The OIDs of the events to select.')
  eventOids?: string[] | null;

  @Optional(() => [String], 'The OIDs of the forms to select, besides the forms of `items`.')
  formOids?: string[] | null;

  @Optional(() => [DatasetItemInput], 'Individual items to select. Their forms include only these items.')
  items?: DatasetItemInput[] | null;

  @Optional(
    () => [ID],
    'The sites to select. An extract includes only those where its user may run the dataset.',
  )
  siteIds?: string[] | null;

  @Optional(
    () => [ParticipantStatusEnum],
    'The participant statuses to select: AVAILABLE or SIGNED. Removed participants are never extracted.',
  )
  participantStatuses?: string[] | null;

  @Optional(() => [EventStatusEnum], 'The event statuses to select.')
  eventStatuses?: EventStatus[] | null;

  @Optional(() => [FormStatusEnum], 'The form statuses to select.')
  formStatuses?: FormStatus[] | null;
}

@InputType('A new dataset. Without a selection, it covers everything that the user who runs it may read.')
export class DatasetCreateInput {
  @Required(() => ID, 'The environment whose data the dataset selects.')
  environmentId!: string;

  @Required(() => String, "The name, which must be unique among the caller's datasets in the environment.")
  name!: string;

  @Optional(() => String, 'What the dataset is for.')
  description?: string | null;

  @Optional(() => DatasetSelectionInput, 'The data that the dataset selects.')
  selection?: DatasetSelectionInput | null;
}

@InputType('Changes to a dataset. Omitted fields are unchanged.')
export class DatasetUpdateInput {
  @Required(() => ID, 'The dataset to change.')
  datasetId!: string;

  @Optional(() => String, "The new name, which must be unique among the owner's datasets in the environment.")
  name?: string | null;

  @Optional(() => String, 'The new description. Null clears it.')
  description?: string | null;

  @Optional(() => DatasetSelectionInput, 'Replaces the whole selection. Null selects everything.')
  selection?: DatasetSelectionInput | null;

  @Optional(() => Int, "The dataset's `version` as last read. If it has changed since, nothing is saved.")
  expectedVersion?: number | null;
}

@InputType('A dataset to remove or restore.')
export class DatasetRemovalInput {
  @Required(() => ID, 'The dataset to remove or restore.')
  datasetId!: string;

  @Optional(() => String, 'The reason to record in the audit trail.')
  reason?: string | null;
}
