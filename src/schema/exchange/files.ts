import { Float, ID, Int } from 'type-graphql';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const guard = 'SIGNED_IN';

@ObjectType('A stored file. It is shown only to a caller who may download it now.')
export class File {
  @Field(() => String, { guard, description: 'The name to save it under.' })
  name!: string;

  @Field(() => String, { guard, description: 'Such as application/pdf.' })
  mediaType!: string;

  @Field(() => Float, { guard, description: 'In bytes.' })
  size!: number;

  @Field(() => String, { guard, description: 'The SHA-256 digest of its bytes, in hexadecimal.' })
  sha256!: string;

  @Field(() => DateTime, { guard, description: 'When it was made or uploaded.' })
  createdAt!: Date;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: "When it is deleted. An item's file never is.",
  })
  expiresAt!: Date | null;
}

@InputType('First send the bytes to POST /files?formId=ID&itemOid=OID.')
export class FormFileAttachInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => String, 'Its FILE item.')
  itemOid!: string;

  @Optional(() => Int, 'The row within a repeating group.', 1)
  row?: number | null;

  @Required(() => String, 'The `upload` that POST /files answered with. It works once.')
  upload!: string;

  @Required(() => String, "The file's name, without a folder.")
  name!: string;

  @Optional(() => Int, "The form's `version` as last read. If it has changed since, nothing is saved.")
  expectedVersion?: number | null;

  @Optional(() => String, 'Needed when the form is complete.')
  reasonForChange?: string | null;
}
