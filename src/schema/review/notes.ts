import { Int } from 'type-graphql';
import type { EventDate } from '../../entities/enums.js';
import { NOTE_KINDS, type NoteRecord } from '../../loaders/review/notes.js';
import { Event } from '../casebooks/events.js';
import { Form } from '../casebooks/forms.js';
import { Payload } from '../core/common.js';
import { defineEnum, Field, ObjectType } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { EventDateEnum } from './queries.js';

const NoteKindEnum = defineEnum('NoteKind', 'Why a note was written.', NOTE_KINDS);

@ObjectType(
  'An annotation or a reason for change. Unlike a query, a note needs no answer, has no status and never changes.',
)
export class Note {
  @Field(() => NoteKindEnum, {
    guard: 'QUERY_VIEW_IN_RECORD',
    description: 'Whether the note is an annotation or the reason for a change.',
  })
  kind!: NoteRecord['kind'];

  @Field(() => DateTime, { guard: 'QUERY_VIEW_IN_RECORD', description: 'When the note was written.' })
  at!: Date;

  @Field(() => String, { guard: 'QUERY_VIEW_IN_RECORD', description: 'The text of the note.' })
  text!: string;

  @Field(() => String, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The OID of the item that the note is about, if any.',
  })
  itemOid!: string | null;

  @Field(() => Int, {
    guard: 'QUERY_VIEW_IN_RECORD',
    description: 'The row number in a repeating group, and otherwise 1.',
  })
  row!: number;

  @Field(() => EventDateEnum, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The event date that the note is about, if any.',
  })
  eventDate!: EventDate | null;
}

@ObjectType('The result of adding an annotation.')
export class AnnotationPayload extends Payload {
  @Field(() => Event, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The event that contains the annotation.',
  })
  event!: object | null;

  @Field(() => Form, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The form that contains the annotation. Null for an annotation on an event date.',
  })
  form!: object | null;
}
