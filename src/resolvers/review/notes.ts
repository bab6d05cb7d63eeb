import { Arg, Ctx, Resolver, Root } from 'type-graphql';
import type { UserRecord } from '../../loaders/accounts/users.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { NoteRecord } from '../../loaders/review/notes.js';
import type { DataQueryRecord } from '../../loaders/review/queries.js';
import { User } from '../../schema/accounts/accounts.js';
import { Event } from '../../schema/casebooks/events.js';
import { Form } from '../../schema/casebooks/forms.js';
import { Actor, toActor } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { AnnotationPayload, Note } from '../../schema/review/notes.js';
import { AnnotationAddInput, DataQuery } from '../../schema/review/queries.js';
import { addAnnotation } from '../../services/queries/workflow.js';
import type { Context } from '../core/context.js';
import { reloadedPayload } from '../core/payload.js';

@Resolver(() => Event)
export class EventNotesResolver {
  @FieldResolver(() => [DataQuery], {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: "The queries on the event's dates, in their current state.",
  })
  dataQueries(@Root() record: EventRecord, @Ctx() { loaders }: Context): Promise<DataQueryRecord[]> {
    return loaders.queries.of(record);
  }

  @FieldResolver(() => [Note], {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: "The annotations and reasons for change on the event's dates.",
  })
  notes(@Root() record: EventRecord, @Ctx() { loaders }: Context): Promise<NoteRecord[]> {
    return loaders.notes.of(record);
  }

  @FieldResolver(() => [User], {
    guard: 'QUERY_WRITE',
    nullable: true,
    description: 'The users to whom a query on this event can be assigned.',
  })
  assignees(@Root() record: EventRecord, @Ctx() { loaders }: Context): Promise<UserRecord[]> {
    return loaders.staff.assignees(record.resource);
  }
}

@Resolver(() => Form)
export class FormNotesResolver {
  @FieldResolver(() => [DataQuery], {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The queries on the form and its items, in their current state.',
  })
  dataQueries(@Root() record: FormRecord, @Ctx() { loaders }: Context): Promise<DataQueryRecord[]> {
    return loaders.queries.of(record);
  }

  @FieldResolver(() => [Note], {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The annotations and reasons for change on the form and its items.',
  })
  notes(@Root() record: FormRecord, @Ctx() { loaders }: Context): Promise<NoteRecord[]> {
    return loaders.notes.of(record);
  }

  @FieldResolver(() => [User], {
    guard: 'QUERY_WRITE',
    nullable: true,
    description: 'The users to whom a query on this form can be assigned.',
  })
  assignees(@Root() record: FormRecord, @Ctx() { loaders }: Context): Promise<UserRecord[]> {
    return loaders.staff.assignees(record.resource);
  }
}

@Resolver(() => Note)
export class NoteResolver {
  @FieldResolver(() => Actor, { guard: 'QUERY_VIEW_IN_RECORD', description: 'The author of the note.' })
  author(@Root() note: NoteRecord): Actor {
    return toActor(note);
  }

  @Mutation(() => AnnotationPayload, {
    guard: { action: 'ANNOTATION_ADD', on: { formId: 'Form', eventId: 'Event' } },
    description: 'Adds an annotation, which is a comment that needs no answer.',
  })
  async annotationAdd(
    @Arg('input', () => AnnotationAddInput) input: AnnotationAddInput,
    @Ctx() context: Context,
  ): Promise<AnnotationPayload> {
    const { event, userErrors } = await reloadedPayload(
      context,
      'event',
      addAnnotation(context, input).then((subject) => subject.event),
    );
    return {
      event,
      userErrors,
      form: event && input.formId ? await context.loaders.node(input.formId) : null,
    };
  }
}
