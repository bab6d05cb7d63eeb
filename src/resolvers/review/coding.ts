import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { ItemRecord } from '../../loaders/casebooks/items.js';
import { mapVisible } from '../../loaders/core/batch.js';
import type { Page } from '../../loaders/core/paging.js';
import { CODING_ACTIONS, type CodingKey, type CodingRecord } from '../../loaders/review/coding.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { WorkingDesignRecord } from '../../loaders/studies/working-designs.js';
import type { Action } from '../../permissions/actions.js';
import { attachResource } from '../../permissions/shield/attach-resource.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { ActionEnum } from '../../schema/access/access.js';
import { ItemValue } from '../../schema/casebooks/items.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  Coding,
  CodingArgs,
  CodingConnection,
  CodingsAssignInput,
  CodingsInput,
  CodingsPayload,
} from '../../schema/review/coding.js';
import {
  DesignCodingSetInput,
  DesignedCoding,
  MeddraSearchArgs,
  MeddraTerm,
  MeddraVersion,
} from '../../schema/review/meddra.js';
import { Design, DesignPayload } from '../../schema/studies/design.js';
import { Environment } from '../../schema/studies/studies.js';
import { approveCodes, assignCode, sendCodesBack } from '../../services/coding/workflow.js';
import { setCoding } from '../../services/design/coding.js';
import type { Context } from '../core/context.js';
import { toPayload } from '../core/payload.js';
import { toDesignPayload, studyGuard } from '../studies/design-payload.js';

const formsGuard = (action: Action): Guard => ({ action, on: { 'codings.formId': 'Form' } });

function toCodingsPayload(context: Context, work: Promise<CodingKey[]>): Promise<CodingsPayload> {
  const reloaded = work.then((keys) => mapVisible(keys, (key) => context.loaders.coding.byKey(key)));
  return toPayload('codings', reloaded);
}

@Resolver(() => Coding)
export class CodingResolver {
  @FieldResolver(() => MeddraTerm, {
    guard: 'FORM_READ',
    nullable: true,
    description: 'The assigned MedDRA term, whether or not it is approved.',
  })
  term(@Root() coding: CodingRecord, @Ctx() { loaders }: Context): Promise<MeddraTerm | null> {
    return loaders.meddra.term(coding.meddraVersion, coding.lltCode);
  }

  @FieldResolver(() => [ActionEnum], {
    guard: 'FORM_READ',
    description: 'The actions that the caller may currently take on this coding.',
  })
  allowedActions(@Root() { resource }: CodingRecord, @Ctx() { access }: Context): Action[] {
    return access.filterAllowed(CODING_ACTIONS, resource);
  }

  @Mutation(() => CodingsPayload, {
    guard: formsGuard('CODING_CODE'),
    description: 'Assigns a term to verbatims manually. The codes then need review.',
  })
  codingsAssign(
    @Arg('input', () => CodingsAssignInput) input: CodingsAssignInput,
    @Ctx() context: Context,
  ): Promise<CodingsPayload> {
    return toCodingsPayload(context, assignCode(context, input));
  }

  @Mutation(() => CodingsPayload, {
    guard: formsGuard('CODING_REVIEW'),
    description: 'Approves codes that need review.',
  })
  codingsApprove(
    @Arg('input', () => CodingsInput) input: CodingsInput,
    @Ctx() context: Context,
  ): Promise<CodingsPayload> {
    return toCodingsPayload(context, approveCodes(context, input));
  }

  @Mutation(() => CodingsPayload, {
    guard: formsGuard('CODING_REVIEW'),
    description: 'Sends codes back to the coders, with a reason. Approved codes can be sent back too.',
  })
  codingsSendBack(
    @Arg('input', () => CodingsInput) input: CodingsInput,
    @Ctx() context: Context,
  ): Promise<CodingsPayload> {
    return toCodingsPayload(context, sendCodesBack(context, input));
  }
}

@Resolver(() => ItemValue)
export class ItemCodingResolver {
  @FieldResolver(() => Coding, {
    guard: 'FORM_READ',
    nullable: true,
    description:
      "The item's MedDRA coding. Null if the item is not a verbatim, is unanswered or withheld, or is read as of a past time.",
  })
  coding(@Root() item: ItemRecord, @Ctx() { loaders }: Context): Promise<CodingRecord | null> {
    return loaders.coding.of(item);
  }
}

@Resolver(() => Environment)
export class CodingWorkResolver {
  @FieldResolver(() => CodingConnection, {
    guard: { action: CODING_ACTIONS },
    nullable: true,
    description: "A coder's work list: the verbatims that have text, in casebook order.",
  })
  codings(
    @Root() environment: EnvironmentRecord,
    @Args(() => CodingArgs) request: CodingArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<CodingRecord>> {
    return loaders.coding.workList(environment, request);
  }

  @FieldResolver(() => [MeddraTerm], {
    guard: { action: CODING_ACTIONS },
    nullable: true,
    description:
      "Searches the design's MedDRA version for current terms that are similar to a text, best match first.",
  })
  async meddraSearch(
    @Root() environment: EnvironmentRecord,
    @Args(() => MeddraSearchArgs) { text, first }: MeddraSearchArgs,
    @Ctx() { loaders }: Context,
  ): Promise<MeddraTerm[]> {
    const { source } = await loaders.environments.design(environment);
    return loaders.meddra.search(source.coding?.meddraVersion, text, first ?? undefined);
  }
}

@Resolver(() => Design)
export class CodingDesignResolver {
  @FieldResolver(() => DesignedCoding, {
    guard: 'DESIGN_VIEW',
    nullable: true,
    description: 'The items that the design codes with MedDRA, and the dictionary version.',
  })
  coding(@Root() { content, resource }: WorkingDesignRecord): DesignedCoding | undefined {
    return attachResource(resource, content.coding);
  }

  @FieldResolver(() => [MeddraVersion], {
    guard: 'DESIGN_VIEW',
    description: 'The available MedDRA versions, most recently loaded first.',
  })
  async meddraVersions(
    @Root() { resource }: WorkingDesignRecord,
    @Ctx() { loaders }: Context,
  ): Promise<MeddraVersion[]> {
    return attachResource(resource, await loaders.meddra.versions());
  }

  @Mutation(() => DesignPayload, {
    guard: studyGuard('DESIGN_TABLES'),
    description:
      'Sets the items that are coded and the MedDRA version. Publishing applies them to existing values too.',
  })
  designCodingSet(
    @Arg('input', () => DesignCodingSetInput) input: DesignCodingSetInput,
    @Ctx() context: Context,
  ): Promise<DesignPayload> {
    return toDesignPayload(context, setCoding(context, input));
  }
}
