import { Float, ID, Int } from 'type-graphql';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const guard = 'SIGNED_IN';

@ObjectType('A stored file. It is shown only to a caller who may download it now.')
export class File {
  @Field(() => String, { guard, description: 'The name to save the file under.' })
  name!: string;

  @Field(() => String, { guard, description: "The file's media type, such as application/pdf." })
  mediaType!: string;

  @Field(() => Float, { guard, description: "The file's size in bytes." })
  size!: number;

  @Field(() => String, { guard, description: 'The SHA-256 digest of the file, in hexadecimal.' })
  sha256!: string;

  @Field(() => DateTime, { guard, description: 'When the file was generated or uploaded.' })
  createdAt!: Date;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: "When the file will be deleted. Null for an item's attachment, which never expires.",
  })
  expiresAt!: Date | null;
}

@InputType('An upload to attach to a form. First send the bytes to POST /files?formId=ID&itemOid=OID.')
export class FormFileAttachInput {
  @Required(() => ID, 'The form to attach the file to.')
  formId!: string;

  @Required(() => String, "The OID of the form's FILE item.")
  itemOid!: string;

  @Optional(() => Int, 'The row within a repeating group.', 1)
  row?: number | null;

  @Required(() => String, 'The `upload` that POST /files returned. It can be used once.')
  upload!: string;

  @Required(() => String, "The file's name, without a folder.")
  name!: string;

  @Optional(() => Int, "The form's `version` as last read. If it has changed since, nothing is saved.")
  expectedVersion?: number | null;

  @Optional(() => String, 'The reason for the change. It is required if the form is complete.')
  reasonForChange?: string | null;
}
