import { Int } from 'type-graphql';
import type { EventDate } from '../../entities/enums.js';
import { NOTE_KINDS, type NoteRecord } from '../../loaders/review/notes.js';
import { Event } from '../casebooks/events.js';
import { Form } from '../casebooks/forms.js';
import { Payload } from '../core/common.js';
import { defineEnum, Field, ObjectType } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { EventDateEnum } from './queries.js';

const Kind = defineEnum('NoteKind', 'Why a note was written.', NOTE_KINDS);

@ObjectType('A remark that asks for no answer. It has no status, and never changes.')
export class Note {
  @Field(() => Kind, {
    guard: 'QUERY_VIEW_IN_RECORD',
    description: 'An annotation, or the reason for a change.',
  })
  kind!: NoteRecord['kind'];

  @Field(() => DateTime, { guard: 'QUERY_VIEW_IN_RECORD', description: 'When it was written.' })
  at!: Date;

  @Field(() => String, { guard: 'QUERY_VIEW_IN_RECORD', description: 'The remark.' })
  text!: string;

  @Field(() => String, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The item that it is about.',
  })
  itemOid!: string | null;

  @Field(() => Int, { guard: 'QUERY_VIEW_IN_RECORD', description: 'The row of a repeating group, else 1.' })
  row!: number;

  @Field(() => EventDateEnum, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The date that it is about.',
  })
  eventDate!: EventDate | null;
}

@ObjectType('The result of adding an annotation.')
export class AnnotationPayload extends Payload {
  @Field(() => Event, { guard: 'SIGNED_IN', nullable: true, description: 'The event that it lies in.' })
  event!: object | null;

  @Field(() => Form, { guard: 'SIGNED_IN', nullable: true, description: 'The form that it lies in.' })
  form!: object | null;
}
