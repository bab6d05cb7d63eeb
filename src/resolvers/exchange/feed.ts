import { Args, Ctx, Resolver, Root } from 'type-graphql';
import type { ChangeRecord } from '../../loaders/exchange/feed.js';
import type { NodeRecord } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { Node } from '../../schema/core/common.js';
import { FieldResolver } from '../../schema/core/decorators.js';
import { Change, ChangeArgs, ChangePage, FEED_DESCRIPTION } from '../../schema/exchange/feed.js';
import { Environment } from '../../schema/studies/studies.js';
import {
  encodeFeedCursor,
  pollChanges,
  loadCurrentPosition,
  type ChangePage as Page,
} from '../../services/feed/read.js';
import type { Context } from '../core/context.js';

const guard = 'PARTICIPANT_VIEW';

@Resolver(() => Environment)
export class ChangeFeedResolver {
  @FieldResolver(() => ChangePage, {
    guard,
    nullable: true,
    description: FEED_DESCRIPTION,
  })
  changes(
    @Root() environment: EnvironmentRecord,
    @Args(() => ChangeArgs) request: ChangeArgs,
    @Ctx() context: Context,
  ): Promise<Page> {
    return pollChanges(context, environment, request);
  }

  @FieldResolver(() => String, {
    guard,
    nullable: true,
    description:
      'A cursor for the current end of the feed, for `changes` or a subscription. Get it before reading the records.',
  })
  async changeCursor(@Root() { id }: EnvironmentRecord, @Ctx() context: Context): Promise<string> {
    return encodeFeedCursor(context.runtime, id, await loadCurrentPosition(context));
  }
}

@Resolver(() => Change)
export class ChangeResolver {
  @FieldResolver(() => Node, {
    guard,
    nullable: true,
    description: 'The changed record in its current state.',
  })
  record(@Root() { recordId }: ChangeRecord, @Ctx() { loaders }: Context): Promise<NodeRecord | null> {
    return loaders.node(recordId);
  }
}
