import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { userRecord, type UserRecord } from '../../loaders/accounts/users.js';
import type { ItemRecord } from '../../loaders/casebooks/items.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type { AgeBand, DataQueryEntryRecord, DataQueryRecord } from '../../loaders/review/queries.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Action } from '../../permissions/actions.js';
import { RECORD_ACTIONS } from '../../permissions/record-actions.js';
import { ActionEnum } from '../../schema/access/access.js';
import { User } from '../../schema/accounts/accounts.js';
import { ItemValue } from '../../schema/casebooks/items.js';
import { Participant } from '../../schema/casebooks/participants.js';
import { Actor, toActor } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  DataQuery,
  DataQueryAgeBand,
  DataQueryArgs,
  DataQueryCloseInput,
  DataQueryConnection,
  DataQueryEntry,
  DataQueryFilter,
  DataQueryOpenInput,
  DataQueryPayload,
  DataQueryReplyInput,
} from '../../schema/review/queries.js';
import { Environment } from '../../schema/studies/studies.js';
import { closeQuery, openQuery, replyToQuery } from '../../services/queries/workflow.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

const assigneeOf = ({
  assigneeId,
  assigneeName,
}: DataQueryRecord | DataQueryEntryRecord): UserRecord | null =>
  assigneeId === null || assigneeName === null ? null : userRecord(assigneeId, assigneeName);

@Resolver(() => DataQuery)
export class DataQueryResolver {
  @FieldResolver(() => ID, { guard: 'QUERY_VIEW', description: "The query's ID." })
  id(@Root() query: DataQueryRecord): string {
    return nodeId(query);
  }

  @FieldResolver(() => Participant, {
    guard: 'PARTICIPANT_VIEW',
    nullable: true,
    description: 'The participant whose data the query is about.',
  })
  participant(@Root() { event }: DataQueryRecord): ParticipantRecord {
    return event.participant;
  }

  @FieldResolver(() => ItemValue, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description:
      'The item that the query is about, with its current value. Null for a query on a whole form or an event date.',
  })
  async item(
    @Root() { form, itemOid, row }: DataQueryRecord,
    @Ctx() { loaders }: Context,
  ): Promise<ItemRecord | null> {
    return form && itemOid !== null ? loaders.items.one(form, itemOid, row) : null;
  }

  @FieldResolver(() => Boolean, {
    guard: 'QUERY_VIEW',
    description: 'Whether a check raised the query. Such a query closes automatically when the check passes.',
  })
  automatic(@Root() { checkName }: DataQueryRecord): boolean {
    return checkName !== null;
  }

  @FieldResolver(() => User, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The user who should answer the query.',
  })
  assignee(@Root() query: DataQueryRecord): UserRecord | null {
    return assigneeOf(query);
  }

  @FieldResolver(() => [User], {
    guard: 'QUERY_WRITE',
    nullable: true,
    description: 'The users to whom the query can be assigned.',
  })
  assignees(@Root() { resource }: DataQueryRecord, @Ctx() { loaders }: Context): Promise<UserRecord[]> {
    return loaders.staff.assignees(resource);
  }

  @FieldResolver(() => [DataQueryEntry], {
    guard: 'QUERY_VIEW',
    description: "The entries of the query's thread, oldest first.",
  })
  entries(@Root() query: DataQueryRecord, @Ctx() { loaders }: Context): Promise<DataQueryEntryRecord[]> {
    return loaders.queries.entries(query);
  }

  @FieldResolver(() => [ActionEnum], {
    guard: 'QUERY_VIEW',
    description: 'The actions that the caller may currently take on this query.',
  })
  allowedActions(@Root() { resource }: DataQueryRecord, @Ctx() { access }: Context): Action[] {
    return access.filterAllowed(RECORD_ACTIONS.DataQuery, resource);
  }

  @Mutation(() => DataQueryPayload, {
    guard: { action: 'QUERY_WRITE', on: { formId: 'Form', eventId: 'Event' } },
    description: 'Raises a query.',
  })
  dataQueryOpen(
    @Arg('input', () => DataQueryOpenInput) input: DataQueryOpenInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataQuery'> {
    return reloadedPayload(context, 'dataQuery', openQuery(context, input));
  }

  @Mutation(() => DataQueryPayload, {
    guard: { action: 'QUERY_CLOSE', on: { dataQueryId: 'DataQuery' } },
    description: 'Closes a query.',
  })
  dataQueryClose(
    @Arg('input', () => DataQueryCloseInput) input: DataQueryCloseInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataQuery'> {
    return reloadedPayload(context, 'dataQuery', closeQuery(context, input));
  }

  @Mutation(() => DataQueryPayload, {
    guard: { action: 'QUERY_WRITE', on: { dataQueryId: 'DataQuery' } },
    description: 'Answers or reassigns an open query, which becomes Updated.',
  })
  dataQueryUpdate(
    @Arg('input', () => DataQueryReplyInput) input: DataQueryReplyInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataQuery'> {
    return reloadedPayload(context, 'dataQuery', replyToQuery(context, input, { reopen: false }));
  }

  @Mutation(() => DataQueryPayload, {
    guard: { action: 'QUERY_CLOSE', on: { dataQueryId: 'DataQuery' } },
    description: 'Reopens a closed query, which becomes Updated.',
  })
  dataQueryReopen(
    @Arg('input', () => DataQueryReplyInput) input: DataQueryReplyInput,
    @Ctx() context: Context,
  ): RecordPayload<'dataQuery'> {
    return reloadedPayload(context, 'dataQuery', replyToQuery(context, input, { reopen: true }));
  }
}

@Resolver(() => DataQueryEntry)
export class DataQueryEntryResolver {
  @FieldResolver(() => Actor, { guard: 'QUERY_VIEW', description: 'The author of the entry.' })
  author(@Root() entry: DataQueryEntryRecord): Actor {
    return toActor(entry);
  }

  @FieldResolver(() => User, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The user to whom this entry assigned the query.',
  })
  assignee(@Root() entry: DataQueryEntryRecord): UserRecord | null {
    return assigneeOf(entry);
  }
}

@Resolver(() => Environment)
export class DataQueryListResolver {
  @FieldResolver(() => DataQueryConnection, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The queries about data that the caller may read.',
  })
  dataQueries(
    @Root() environment: EnvironmentRecord,
    @Args(() => DataQueryArgs) request: DataQueryArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<DataQueryRecord>> {
    return loaders.queries.page(environment, request);
  }

  @FieldResolver(() => [DataQueryAgeBand], {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The number of open queries in each age band.',
  })
  dataQueryAgeing(
    @Root() environment: EnvironmentRecord,
    @Arg('filter', () => DataQueryFilter, {
      nullable: true,
      description: 'Counts only the queries that match this filter.',
    })
    filter: DataQueryFilter | null | undefined,
    @Ctx() { loaders }: Context,
  ): Promise<AgeBand[]> {
    return loaders.queries.ageing(environment, filter ?? {});
  }
}
