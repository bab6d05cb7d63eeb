import { Arg, Ctx, Resolver, Root } from 'type-graphql';
import type { FileRecord } from '../../loaders/exchange/files.js';
import { FormPayload } from '../../schema/casebooks/forms.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { File, FormFileAttachInput } from '../../schema/exchange/files.js';
import { attachFile } from '../../services/attachments/attachments.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => File)
export class FileResolver {
  @FieldResolver(() => String, {
    guard: 'SIGNED_IN',
    description: 'The path on this server to GET the file from, with the same Authorization header.',
  })
  url(@Root() { id }: FileRecord): string {
    return `/files/${id}`;
  }

  @Mutation(() => FormPayload, {
    guard: { action: 'FORM_EDIT', on: { formId: 'Form' } },
    description: 'Makes an upload the value of a FILE item. A file that it replaces is kept.',
  })
  formFileAttach(
    @Arg('input', () => FormFileAttachInput) input: FormFileAttachInput,
    @Ctx() context: Context,
  ): RecordPayload<'form'> {
    return reloadedPayload(context, 'form', attachFile(context, input));
  }
}
