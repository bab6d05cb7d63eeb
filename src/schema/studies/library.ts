import { ID } from 'type-graphql';
import type { Guard } from '../../permissions/shield/guard.js';
import { Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DesignedGroup } from './form-designs.js';

export const LIBRARY: Guard = { action: ['LIBRARY_USE', 'LIBRARY_MANAGE'] };

@ObjectType('Item groups that any study can copy into a draft.')
export class LibraryEntry {
  @Field(() => ID, { guard: LIBRARY, description: "The entry's ID. It is no node." })
  id!: string;

  @Field(() => String, { guard: LIBRARY, description: "The entry's name." })
  name!: string;

  @Field(() => String, { guard: LIBRARY, nullable: true, description: 'What it is for.' })
  description!: string | null;

  @Field(() => [DesignedGroup], { guard: LIBRARY, description: 'Its content.' })
  groups!: DesignedGroup[];
}

@ObjectType('The result of a change to a library entry.')
export class LibraryEntryPayload extends Payload {
  @Field(() => LibraryEntry, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The library entry, after the change.',
  })
  libraryEntry!: object | null;
}

@InputType('Content for the library, from a form version.')
export class LibraryEntryAddInput {
  @Required(() => ID, 'The study.')
  studyId!: string;

  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Required(() => String, "The version's OID.")
  versionOid!: string;

  @Optional(() => String, 'Only this group. If left out: all.')
  groupOid?: string | null;

  @Required(() => String, 'Unique in the library.')
  name!: string;

  @Optional(() => String, 'What it is for.')
  description?: string | null;
}

@InputType('An entry to remove.')
export class LibraryEntryRemoveInput {
  @Required(() => ID, 'The entry.')
  libraryEntryId!: string;
}
