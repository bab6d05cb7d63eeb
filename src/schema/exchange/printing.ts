import { ID } from 'type-graphql';
import type { TimeOrder } from '../../loaders/core/filters.js';
import { TimeOrderEnum } from '../core/common.js';
import { InputType, Optional, Required } from '../core/decorators.js';
import { DataQueryFilter } from '../review/queries.js';

@InputType('An export of the queries that `Environment.dataQueries` lists, except those about contact items.')
export class DataQueriesExportInput {
  @Required(() => ID, 'The environment whose queries to export.')
  environmentId!: string;

  @Optional(() => DataQueryFilter, 'Limits which queries are exported.')
  filter?: DataQueryFilter | null;

  @Optional(() => TimeOrderEnum, 'The order, by when each query was raised. The default is oldest first.')
  orderBy?: TimeOrder | null;
}

@InputType('Whose casebook to print.')
export class CasebookPrintInput {
  @Required(() => ID, 'The participant whose casebook to print.')
  participantId!: string;
}

@InputType("Which study's casebook to print.")
export class StudyCasebookPrintInput {
  @Required(() => ID, 'The environment whose casebook to print.')
  environmentId!: string;
}
