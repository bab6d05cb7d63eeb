import { ArgsType, ID, Int } from 'type-graphql';
import { QUEUED_FILE_STATUSES, type QueuedFileStatus } from '../../entities/enums.js';
import { TableFormatInput, TableMappingInput } from '../casebooks/tables.js';
import { connectionOf, Node, PageArgs, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ImportOptions } from './imports.js';
import { TransformationStep } from './transformation-steps.js';

const guard = 'TRANSFORMATION_VIEW';
const optional = (description: string) => ({ guard, nullable: true, description }) as const;

const Status = defineEnum('QueuedFileStatus', 'How far a queued file has come.', QUEUED_FILE_STATUSES);

@ObjectType('A saved way to turn a table into rows to import. It never changes.', { implements: Node })
export class Transformation {
  @Field(() => String, { guard, description: 'Its name.' })
  name!: string;

  @Field(() => String, {
    guard,
    description: 'Its format, steps and mapping, as JSON in the shape of the input.',
  })
  definition!: string;
}

export const TransformationConnection = connectionOf(Transformation, guard);

@ObjectType('A file in the transformation queue. Its content is shown only to those who cover all of it.', {
  implements: Node,
})
export class QueuedFile {
  @Field(() => String, optional('Null for a caller who may not see the file as it was uploaded.'))
  name!: string | null;

  @Field(() => Status, { guard, description: 'How far it has come.' })
  status!: QueuedFileStatus;

  @Field(() => String, { guard, description: "The uploader's username." })
  uploaderName!: string;

  @Field(() => DateTime, { guard, description: 'When it was queued.' })
  createdAt!: Date;

  @Field(() => Int, optional('How many rows it was transformed into. Null where `preview` is.'))
  rowCount!: number | null;
}

export const QueuedFileConnection = connectionOf(QueuedFile, guard);

@ObjectType('A value of a row that is ready to import.')
class PreviewValue {
  @Field(() => String, { guard, description: 'The item.' })
  itemOid!: string;

  @Field(() => Int, optional('Null where the import will find the row.'))
  row!: number | null;

  @Field(() => String, optional('Null leaves the item as it is.'))
  value!: string | null;
}

@ObjectType('A row as a transformation made it. A dry run checks it against the casebook.')
export class PreviewRow {
  @Field(() => Int, { guard, description: 'Where it starts in the file.' })
  line!: number;

  @Field(() => String, { guard, description: 'The participant ID.' })
  participantLabel!: string;

  @Field(() => String, optional('The event.'))
  eventOid!: string | null;

  @Field(() => Int, optional("The event's occurrence."))
  eventRepeat!: number | null;

  @Field(() => String, optional("The event's date."))
  startDate!: string | null;

  @Field(() => [PreviewValue], { guard, description: 'Empty for a row with faults.' })
  values!: object[];

  @Field(() => [String], { guard, description: 'Why the row could not be transformed.' })
  faults!: string[];
}

@ArgsType()
export class PreviewArgs {
  @Optional(() => Int, 'How many rows: 50 if left out, and at most 1,000.')
  first?: number | null;

  @Optional(() => Int, 'How many rows to pass over.')
  skip?: number | null;
}

@ArgsType()
export class QueueArgs extends PageArgs {
  @Optional(() => [Status], 'Only the files with one of these.')
  statuses?: QueuedFileStatus[] | null;
}

@ObjectType('The result of saving a transformation.')
export class TransformationPayload extends Payload {
  @Field(() => Transformation, { guard: 'SIGNED_IN', nullable: true, description: 'The transformation.' })
  transformation!: object | null;
}

@ObjectType('The result of a change to a queued file.')
export class QueuedFilePayload extends Payload {
  @Field(() => QueuedFile, { guard: 'SIGNED_IN', nullable: true, description: 'The file, after the change.' })
  queuedFile!: object | null;
}

@InputType('Everyone who sees the queue can read a transformation, so keep clinical data out of it.')
export class TransformationCreateInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => String, 'Unique in the environment.')
  name!: string;

  @Optional(() => TableFormatInput, 'What the tables cannot say about themselves.')
  format?: TableFormatInput | null;

  @Optional(() => [TransformationStep], 'Applied in order.')
  steps?: TransformationStep[] | null;

  @Required(() => TableMappingInput, 'Where the columns go afterwards.')
  mapping!: TableMappingInput;
}

@InputType('An upload to queue.')
export class QueuedFileAddInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => String, 'What `POST /imports` answered.')
  upload!: string;

  @Required(() => String, "The file's name.")
  name!: string;

  @Optional(
    () => ID,
    'The transformation that the file is meant for. Those who may not see the file can run only this one.',
  )
  transformationId?: string | null;
}

@InputType('A queued file.')
class QueuedFileInput {
  @Required(() => ID, 'The file.')
  queuedFileId!: string;
}

@InputType('A queued file, and how to transform it.')
export class QueuedFileTransformInput extends QueuedFileInput {
  @Required(() => ID, 'The transformation.')
  transformationId!: string;
}

@InputType('A queued file to reject or restore.')
export class QueuedFileRejectInput extends QueuedFileInput {
  @Required(() => String, 'Why, for the audit trail.')
  reason!: string;
}

@InputType('A queued file that was transformed.')
export class QueuedFileImportInput extends QueuedFileInput {
  @Optional(() => ImportOptions, 'How to import.')
  options?: ImportOptions | null;
}
