import { Arg, Ctx, Resolver } from 'type-graphql';
import { nodeId } from '../../loaders/core/ids.js';
import type { LibraryEntryRecord } from '../../loaders/studies/working-designs.js';
import { ANYWHERE } from '../../permissions/resource.js';
import { attachResource } from '../../permissions/shield/under.js';
import { Payload } from '../../schema/core/common.js';
import { Mutation, Query } from '../../schema/core/decorators.js';
import {
  LIBRARY,
  LibraryEntry,
  LibraryEntryAddInput,
  LibraryEntryPayload,
  LibraryEntryRemoveInput,
} from '../../schema/studies/library.js';
import { addLibraryEntry, removeLibraryEntry } from '../../services/design/library.js';
import type { Context } from '../core/context.js';
import { toPayload } from '../core/payload.js';
import { designing } from './design-payload.js';

const shown = (entry: LibraryEntryRecord): object =>
  attachResource(ANYWHERE, { ...entry, id: nodeId(entry) });

@Resolver()
export class LibraryResolver {
  @Query(() => [LibraryEntry], { guard: LIBRARY, description: 'The library, which all studies share.' })
  async library(@Ctx() { loaders }: Context): Promise<object[]> {
    return (await loaders.designer.library()).map(shown);
  }

  @Mutation(() => LibraryEntryPayload, {
    guard: designing('LIBRARY_MANAGE'),
    description: 'Copies a form version, or one group of it, to the library.',
  })
  libraryEntryAdd(
    @Arg('input', () => LibraryEntryAddInput) input: LibraryEntryAddInput,
    @Ctx() context: Context,
  ): Promise<LibraryEntryPayload> {
    return toPayload('libraryEntry', addLibraryEntry(context, input).then(shown));
  }

  @Mutation(() => Payload, {
    guard: 'LIBRARY_MANAGE',
    description: 'Takes an entry out of the library. Copies of it stay.',
  })
  libraryEntryRemove(
    @Arg('input', () => LibraryEntryRemoveInput) input: LibraryEntryRemoveInput,
    @Ctx() context: Context,
  ): Promise<Payload> {
    return toPayload('done', removeLibraryEntry(context, input));
  }
}
