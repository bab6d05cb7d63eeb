import { ArgsType, ID, Int } from 'type-graphql';
import { IMPORT_MODES, IMPORT_OUTCOMES, type ImportMode, type ImportOutcome } from '../../entities/enums.js';
import { TableFormatInput, TableMappingInput } from '../casebooks/tables.js';
import { connectionOf, PageArgs } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const guard = 'SIGNED_IN';

const Mode = defineEnum('ImportMode', 'What a row that fails does to the others.', IMPORT_MODES, (mode) =>
  mode === 'ROW_BY_ROW' ? 'They are imported.' : 'None is imported, and the job fails.',
);
const Outcome = defineEnum(
  'ImportOutcome',
  'What became of a row, or in a dry run what would.',
  IMPORT_OUTCOMES,
);

@ObjectType('An import. Only its requester sees it.')
export class DataImport {
  @Field(() => Mode, { guard, description: 'What a row that fails does to the others.' })
  mode!: ImportMode;

  @Field(() => Boolean, { guard, description: 'It only reports what it would do.' })
  dryRun!: boolean;
}

@ObjectType('How many entries of a log have one outcome.')
export class ImportOutcomeCount {
  @Field(() => Outcome, { guard, description: 'The outcome.' })
  outcome!: ImportOutcome;

  @Field(() => Int, { guard, description: 'The number of entries.' })
  count!: number;
}

const optional = (description: string) => ({ guard, nullable: true, description }) as const;

@ObjectType(
  "What became of a table's row or of a FormData. One that fails has an entry for each fault. It quotes no value.",
)
class ImportEntry {
  @Field(() => Int, { guard, description: 'Where it starts in the file.' })
  line!: number;

  @Field(() => Outcome, { guard, description: 'What became of it.' })
  outcome!: ImportOutcome;

  @Field(() => String, optional('The participant ID, if the row names one whom the caller can see.'))
  participantLabel!: string | null;

  @Field(() => String, optional('The event.'))
  eventOid!: string | null;

  @Field(() => Int, optional("The event's occurrence."))
  eventRepeat!: number | null;

  @Field(() => String, optional('The form.'))
  formOid!: string | null;

  @Field(() => String, optional('The item at fault.'))
  itemOid!: string | null;

  @Field(() => Int, optional("That item's row."))
  row!: number | null;

  @Field(
    () => String,
    optional('Why it failed or was skipped, such as errorCode.participantNotFound. Codes are stable.'),
  )
  code!: string | null;

  @Field(() => String, optional('The same, for people to read.'))
  message!: string | null;
}

export const ImportEntryConnection = connectionOf(ImportEntry, guard);

@ArgsType()
export class ImportEntryArgs extends PageArgs {
  @Optional(() => [Outcome], 'Only the entries with one of these.')
  outcomes?: ImportOutcome[] | null;
}

@InputType('How to import.')
export class ImportOptions {
  @Optional(() => Boolean, 'Writes the log, and changes nothing.')
  dryRun?: boolean | null;

  @Optional(() => Mode, 'ALL_OR_NOTHING, if left out.')
  mode?: ImportMode | null;

  @Optional(() => Boolean, 'Enrols participants who are not found. It needs PARTICIPANT_ADD.')
  createParticipants?: boolean | null;

  @Optional(() => String, 'The site of new participants whose rows name none.')
  siteOid?: string | null;

  @Optional(
    () => Boolean,
    'Schedules visits that are missing. It needs EVENT_SCHEDULE, VISIT_ADD and a start date.',
  )
  createVisits?: boolean | null;

  @Optional(
    () => String,
    'For changes to complete forms, unless the file gives one. "Update via Import", if left out.',
  )
  reasonForChange?: string | null;
}

@InputType('An ODM file with clinical data.')
export class OdmImportInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => String, 'What `POST /imports` answered.')
  upload!: string;

  @Optional(() => ImportOptions, 'How to import.')
  options?: ImportOptions | null;
}

@InputType('A table, with either `mapping` or `properties`.')
export class TableImportInput extends OdmImportInput {
  @Optional(() => TableMappingInput, 'Where its columns go.')
  mapping?: TableMappingInput | null;

  @Optional(() => String, 'The text of an OpenClinica mapping file.')
  properties?: string | null;

  @Optional(() => TableFormatInput, 'What the table cannot say about itself.')
  format?: TableFormatInput | null;
}

@ObjectType('What another system recorded, in its own words. Trialgate has not checked it.')
export class ImportedRecord {
  @Field(() => String, optional('Its ID there.'))
  sourceId!: string | null;

  @Field(() => String, optional('Who did it there. This is no Trialgate user.'))
  user!: string | null;

  @Field(() => String, optional('When, as written.'))
  at!: string | null;

  @Field(() => String, optional("The kind of change, a signature's meaning, or a note's status."))
  kind!: string | null;

  @Field(() => String, optional('The reason, attestation or note.'))
  text!: string | null;
}
