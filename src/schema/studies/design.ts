import { Int } from 'type-graphql';
import { DESIGNED_TABLES, type DesignedTable, type EventKind } from '../../domain/design/model.js';
import { EventKindEnum } from '../casebooks/events.js';
import { Payload } from '../core/common.js';
import { defineEnum, Field, ObjectType } from '../core/decorators.js';
import { FormRequirement } from '../review/verification.js';

export const TableEnum = defineEnum(
  'DesignedTable',
  'A list that the design can add columns to.',
  DESIGNED_TABLES,
);

@ObjectType("A form's place in an event.")
class DesignedPlacement {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The form's OID." })
  formOid!: string;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description: 'Whether it must be complete before the event is signed.',
  })
  required!: boolean;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description: 'Whether it can occur more than once in one event.',
  })
  repeating!: boolean;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description: 'An archived form stays readable, and takes no changes.',
  })
  archived!: boolean;

  @Field(() => String, { guard: 'DESIGN_VIEW', nullable: true, description: 'Its permission tag.' })
  tag!: string | null;

  @Field(() => FormRequirement, { guard: 'DESIGN_VIEW', description: 'How much of it is to be verified.' })
  verification!: string;

  @Field(() => Boolean, { guard: 'DESIGN_VIEW', description: 'Whether the participant can fill it in too.' })
  participantFacing!: boolean;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description: 'Whether the participant signs it as a consent.',
  })
  consent!: boolean;
}

@ObjectType('An event in the designer.')
export class DesignedEvent {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: 'Identifies it within the study.' })
  oid!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The event's name." })
  name!: string;

  @Field(() => EventKindEnum, { guard: 'DESIGN_VIEW', description: 'A visit or a common event.' })
  kind!: EventKind;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description: 'Whether a participant can have it more than once.',
  })
  repeating!: boolean;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description: 'An archived event stays readable, and takes no changes.',
  })
  archived!: boolean;

  @Field(() => [DesignedPlacement], { guard: 'DESIGN_VIEW', description: 'Its forms, in order.' })
  forms!: DesignedPlacement[];
}

@ObjectType('A restriction on forms or items. A role has access only where it names the tag.')
export class PermissionTag {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: 'It never changes.' })
  name!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', nullable: true, description: 'What it is for.' })
  description!: string | null;

  @Field(() => Boolean, {
    guard: 'DESIGN_VIEW',
    description:
      'Once Production has data under a sealed tag, only an Admin or a manager who holds it can give access to it.',
  })
  sealed!: boolean;
}

@ObjectType('A column that shows an item.')
export class DesignedColumn {
  @Field(() => TableEnum, { guard: 'DESIGN_VIEW', description: 'The list that it is added to.' })
  table!: DesignedTable;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The event's OID." })
  eventOid!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The form's OID." })
  formOid!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The item's OID." })
  itemOid!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', nullable: true, description: "If null: the item's label." })
  heading!: string | null;
}

@ObjectType("A study's working design. Changes take effect when it is published.")
export class Design {
  @Field(() => Int, {
    guard: 'DESIGN_VIEW',
    description: 'Rises with each change; pass it back as expectedVersion.',
  })
  version!: number;
}

@ObjectType('The result of a change to the design.')
export class DesignPayload extends Payload {
  @Field(() => Design, { guard: 'SIGNED_IN', nullable: true, description: 'The design, after the change.' })
  design!: object | null;

  @Field(() => [String], { guard: 'SIGNED_IN', description: 'What was accepted, but should be looked at.' })
  warnings!: string[];
}

@ObjectType('A value in a column that the design adds to a list.')
export class TableCell {
  @Field(() => String, { guard: 'PARTICIPANT_VIEW', description: "The column's heading." })
  heading!: string;

  @Field(() => String, {
    guard: 'PARTICIPANT_VIEW',
    nullable: true,
    description: 'From the first occurrence and row. Null when unanswered or withheld.',
  })
  value!: string | null;

  @Field(() => Boolean, { guard: 'PARTICIPANT_VIEW', description: 'The caller may not read the item.' })
  withheld!: boolean;
}
