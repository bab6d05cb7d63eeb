import { ID } from 'type-graphql';
import type { TimeOrder } from '../../loaders/core/filters.js';
import { TimeOrderEnum } from '../core/common.js';
import { InputType, Optional, Required } from '../core/decorators.js';
import { DataQueryFilter } from '../review/queries.js';

@InputType('The queries that `Environment.dataQueries` lists, except those about contact items.')
export class DataQueriesExportInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Optional(() => DataQueryFilter, 'Which queries.')
  filter?: DataQueryFilter | null;

  @Optional(() => TimeOrderEnum, 'By when they were raised: oldest first, if left out.')
  orderBy?: TimeOrder | null;
}

@InputType('Whose casebook to print.')
export class CasebookPrintInput {
  @Required(() => ID, 'The participant.')
  participantId!: string;
}

@InputType("Which study's casebook to print.")
export class StudyCasebookPrintInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;
}
