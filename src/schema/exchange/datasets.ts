import { ArgsType, ID, Int } from 'type-graphql';
import type { EventStatus, FormStatus } from '../../entities/enums.js';
import { EventStatusEnum } from '../casebooks/events.js';
import { FormStatusEnum } from '../casebooks/forms.js';
import { ParticipantStatusEnum } from '../casebooks/participants.js';
import { connectionOf, Node, PageArgs, Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const guard = 'DATASET_VIEW';

@ObjectType("A named selection of a study's data.", { implements: Node })
export class Dataset {
  @Field(() => String, { guard, description: "The dataset's name." })
  name!: string;

  @Field(() => String, { guard, nullable: true, description: 'What it is for.' })
  description!: string | null;

  @Field(() => String, { guard, description: 'The username of its maker.' })
  ownerName!: string;

  @Field(() => Boolean, {
    guard,
    description: 'A removed dataset cannot be changed or run. Its extracts stay.',
  })
  removed!: boolean;

  @Field(() => Int, { guard, description: 'Rises when its name, description or selection changes.' })
  version!: number;
}

export const DatasetConnection = connectionOf(Dataset, guard);

@ArgsType()
export class DatasetPageArgs extends PageArgs {
  @Optional(() => Boolean, 'Lists the removed datasets instead.')
  removed?: boolean | null;
}

@ObjectType('An item of a form.')
class DatasetItem {
  @Field(() => String, { guard: 'SIGNED_IN', description: "The form's OID." })
  formOid!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: "The item's OID." })
  itemOid!: string;
}

const part = (description: string) => ({ guard, nullable: true, description }) as const;

@ObjectType('What a dataset selects. A part that is null selects everything.')
export class DatasetSelection {
  @Field(() => [String], part('The events.'))
  eventOids?: string[];

  @Field(() => [String], part('The forms, besides those of `items`.'))
  formOids?: string[];

  @Field(() => [DatasetItem], part('Single items. Their forms are selected with these items alone.'))
  items?: DatasetItem[];

  @Field(() => [ID], part('Those of the selected sites that the caller can see.'))
  siteIds?: string[];

  @Field(() => [ParticipantStatusEnum], part("The participants' statuses."))
  participantStatuses?: string[];

  @Field(() => [EventStatusEnum], part("The events' statuses."))
  eventStatuses?: EventStatus[];

  @Field(() => [FormStatusEnum], part("The forms' statuses."))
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

@InputType('A part that is left out selects everything. A list must not be empty.')
class DatasetSelectionInput {
  @Optional(() => [String], 'The events.')
  eventOids?: string[] | null;

  @Optional(() => [String], 'The forms, besides those of `items`.')
  formOids?: string[] | null;

  @Optional(() => [DatasetItemInput], 'Single items. Their forms are selected with these items alone.')
  items?: DatasetItemInput[] | null;

  @Optional(() => [ID], 'The sites. Each runner gets only those at which they may run it.')
  siteIds?: string[] | null;

  @Optional(() => [ParticipantStatusEnum], 'AVAILABLE or SIGNED. Removed participants are never extracted.')
  participantStatuses?: string[] | null;

  @Optional(() => [EventStatusEnum], "The events' statuses.")
  eventStatuses?: EventStatus[] | null;

  @Optional(() => [FormStatusEnum], "The forms' statuses.")
  formStatuses?: FormStatus[] | null;
}

@InputType('With no selection, a dataset covers everything its runner may read.')
export class DatasetCreateInput {
  @Required(() => ID, 'The environment whose data it selects.')
  environmentId!: string;

  @Required(() => String, "Unique among the caller's datasets there.")
  name!: string;

  @Optional(() => String, 'What it is for.')
  description?: string | null;

  @Optional(() => DatasetSelectionInput, 'What it selects.')
  selection?: DatasetSelectionInput | null;
}

@InputType('What is left out stays as it is.')
export class DatasetUpdateInput {
  @Required(() => ID, 'The dataset.')
  datasetId!: string;

  @Optional(() => String, "Unique among its owner's datasets there.")
  name?: string | null;

  @Optional(() => String, 'Null clears it.')
  description?: string | null;

  @Optional(() => DatasetSelectionInput, 'Replaces the whole selection. Null selects everything.')
  selection?: DatasetSelectionInput | null;

  @Optional(() => Int, "The dataset's `version` as last read. If it has changed since, nothing is saved.")
  expectedVersion?: number | null;
}

@InputType('A dataset to remove or restore.')
export class DatasetRemovalInput {
  @Required(() => ID, 'The dataset.')
  datasetId!: string;

  @Optional(() => String, 'For the audit trail.')
  reason?: string | null;
}
