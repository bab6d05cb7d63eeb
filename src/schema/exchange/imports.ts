import { ArgsType, ID, Int } from 'type-graphql';
import { IMPORT_MODES, IMPORT_OUTCOMES, type ImportMode, type ImportOutcome } from '../../entities/enums.js';
import { TableFormatInput, TableMappingInput } from '../casebooks/tables.js';
import { defineConnection, PageArgs } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const guard = 'SIGNED_IN';

const ImportModeEnum = defineEnum(
  'ImportMode',
  'What happens to the other rows of an import when one row fails.',
  IMPORT_MODES,
  (mode) =>
    mode === 'ROW_BY_ROW' ? 'The other rows are imported.' : 'No row is imported, and the job fails.',
);
const ImportOutcomeEnum = defineEnum(
  'ImportOutcome',
  'What happened to a row, or in a dry run what would happen.',
  IMPORT_OUTCOMES,
);

@ObjectType('An import. Only its requester sees it.')
export class DataImport {
  @Field(() => ImportModeEnum, { guard, description: 'What happens to the other rows when one row fails.' })
  mode!: ImportMode;

  @Field(() => Boolean, { guard, description: 'Whether the import only reports what it would do.' })
  dryRun!: boolean;
}

@ObjectType("The number of entries in an import's log that have one outcome.")
export class ImportOutcomeCount {
  @Field(() => ImportOutcomeEnum, { guard, description: 'The outcome that is counted.' })
  outcome!: ImportOutcome;

  @Field(() => Int, { guard, description: 'The number of entries.' })
  count!: number;
}

const optional = (description: string) => ({ guard, nullable: true, description }) as const;

@ObjectType(
  "What happened to a table's row or an ODM FormData element. A failed row has an entry for each problem. Entries never quote values.",
)
class ImportEntry {
  @Field(() => Int, { guard, description: 'The line of the file where the row starts.' })
  line!: number;

  @Field(() => ImportOutcomeEnum, { guard, description: 'What happened to the row.' })
  outcome!: ImportOutcome;

  @Field(() => String, optional('The participant ID, if the row names one whom the caller can see.'))
  participantLabel!: string | null;

  @Field(() => String, optional("The event's OID."))
  eventOid!: string | null;

  @Field(() => Int, optional("The event's occurrence."))
  eventRepeat!: number | null;

  @Field(() => String, optional("The form's OID."))
  formOid!: string | null;

  @Field(() => String, optional('The OID of the item that caused the problem.'))
  itemOid!: string | null;

  @Field(() => Int, optional("The item's row in a repeating group."))
  row!: number | null;

  @Field(
    () => String,
    optional('A stable code for why the row failed or was skipped, such as errorCode.participantNotFound.'),
  )
  code!: string | null;

  @Field(() => String, optional('A human-readable explanation of why the row failed or was skipped.'))
  message!: string | null;
}

export const ImportEntryConnection = defineConnection(ImportEntry, guard);

@ArgsType()
export class ImportEntryArgs extends PageArgs {
  @Optional(() => [ImportOutcomeEnum], 'Returns only entries with one of these outcomes.')
  outcomes?: ImportOutcome[] | null;
}

@InputType('The options for an import.')
export class ImportOptions {
  @Optional(() => Boolean, 'Whether to only write the log, without changing any data.')
  dryRun?: boolean | null;

  @Optional(
    () => ImportModeEnum,
    'What happens to the other rows when one row fails. The default is ALL_OR_NOTHING.',
  )
  mode?: ImportMode | null;

  @Optional(() => Boolean, 'Whether to enrol participants who are not found. It needs PARTICIPANT_ADD.')
  createParticipants?: boolean | null;

  @Optional(() => String, 'The OID of the site for new participants whose rows name no site.')
  siteOid?: string | null;

  @Optional(
    () => Boolean,
    'Whether to schedule missing visits. It needs EVENT_SCHEDULE, VISIT_ADD and a start date.',
  )
  createVisits?: boolean | null;

  @Optional(
    () => String,
    'The reason for changes to complete forms, unless the file gives one. The default is "Update via Import".',
  )
  reasonForChange?: string | null;
}

@InputType('An ODM file with clinical data.')
export class OdmImportInput {
  @Required(() => ID, 'The environment to import into.')
  environmentId!: string;

  @Required(() => String, 'The `upload` that `POST /imports` returned.')
  upload!: string;

  @Optional(() => ImportOptions, 'The options for the import.')
  options?: ImportOptions | null;
}

@InputType('A table, with either `mapping` or `properties`.')
export class TableImportInput extends OdmImportInput {
  @Optional(() => TableMappingInput, "How the table's columns map to items.")
  mapping?: TableMappingInput | null;

  @Optional(() => String, 'The text of an OpenClinica mapping file.')
  properties?: string | null;

  @Optional(() => TableFormatInput, 'Format settings that cannot be detected from the file.')
  format?: TableFormatInput | null;
}

@ObjectType('A record from another system, as that system wrote it. Trialgate has not verified it.')
export class ImportedRecord {
  @Field(() => String, optional("The record's ID in the other system."))
  sourceId!: string | null;

  @Field(() => String, optional('The user in the other system. This is not a Trialgate user.'))
  user!: string | null;

  @Field(() => String, optional("The record's time, as the other system wrote it."))
  at!: string | null;

  @Field(() => String, optional("The kind of change, a signature's meaning, or a note's status."))
  kind!: string | null;

  @Field(() => String, optional('The reason, attestation or note.'))
  text!: string | null;
}
