import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { RuleError } from '../../domain/rules/model.js';
import type { ItemRecord } from '../../loaders/casebooks/items.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type { NodeRecord } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { RuleActivityRecord, RuleRecord } from '../../loaders/studies/rules.js';
import type { GuardedObject } from '../../permissions/shield/rules.js';
import { ItemValue } from '../../schema/casebooks/items.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import {
  Rule,
  RuleAction,
  RuleActivityConnection,
  RuleConnection,
  RuleDisplay,
  RulePayload,
  RuleRemovalInput,
  RulesAddInput,
  RulesDownloadInput,
  RulesDownloadPayload,
  RulesPayload,
  RulesRunInput,
  RuleTest,
  RuleTestArgs,
} from '../../schema/studies/rules.js';
import { Environment } from '../../schema/studies/studies.js';
import { requestRulesRun } from '../../services/rules/batch.js';
import { testRule, type RuleTestRecord } from '../../services/rules/dry-run.js';
import { addRules, downloadRules, setRuleRemoved } from '../../services/rules/manage.js';
import type { Context } from '../core/context.js';
import {
  reloadedListPayload,
  reloadedPayload,
  toPayload,
  type RecordPayload,
  type PayloadOf,
} from '../core/payload.js';

const on = { environmentId: 'Environment' };

@Resolver(() => Rule)
export class RuleResolver {
  @FieldResolver(() => ID, { guard: 'RULE_VIEW', description: "The rule's ID." })
  id(@Root() rule: RuleRecord): string {
    return nodeId(rule);
  }

  @FieldResolver(() => [RuleAction], { guard: 'RULE_VIEW', description: "The rule's actions." })
  actions(@Root() { actions, resource }: RuleRecord): (RuleAction & GuardedObject)[] {
    return actions.map((action) => ({
      ...action,
      destinations: action.destinations.map((destination) => ({ ...destination, resource })),
      resource,
    }));
  }

  @FieldResolver(() => String, {
    guard: 'RULE_VIEW',
    nullable: true,
    description:
      'Why the rule is invalid for the published design, or null if it is valid. An invalid rule cannot run or be restored.',
  })
  async fault(@Root() rule: RuleRecord, @Ctx() { loaders }: Context): Promise<string | null> {
    const bound = await loaders.rules.bind(rule);
    return bound instanceof RuleError ? bound.message : null;
  }

  @FieldResolver(() => RuleActivityConnection, {
    guard: 'RULE_VIEW',
    nullable: true,
    description:
      'What the rule has done since it was uploaded, newest first. An entry is listed only if the caller may read everything that the rule reads and writes.',
  })
  activity(
    @Root() rule: RuleRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<RuleActivityRecord>> {
    return loaders.rules.activity(rule, request);
  }

  @FieldResolver(() => [RuleTest], {
    guard: { action: 'RULE_TEST', also: ['FORM_READ'] },
    nullable: true,
    description:
      "Evaluates the rule on sample values, or wherever it applies in a participant's casebook. Nothing is changed.",
  })
  test(
    @Root() rule: RuleRecord,
    @Args(() => RuleTestArgs) request: RuleTestArgs,
    @Ctx() context: Context,
  ): Promise<RuleTestRecord[]> {
    return testRule(context, rule, request);
  }

  @Mutation(() => RulesPayload, {
    guard: { action: 'RULE_ADD', on, also: ['FORM_READ'] },
    description:
      'Adds all the rules in a file, or none. A rule replaces an existing one with the same OID and target.',
  })
  rulesAdd(
    @Arg('input', () => RulesAddInput) input: RulesAddInput,
    @Ctx() context: Context,
  ): PayloadOf<'rules', NodeRecord[]> {
    return reloadedListPayload(context, 'rules', addRules(context, input));
  }

  @Mutation(() => RulePayload, {
    guard: { action: 'RULE_REMOVE', on: { ruleId: 'Rule' } },
    description: 'Disables a rule. The values, events and queries that it created remain.',
  })
  ruleRemove(
    @Arg('input', () => RuleRemovalInput) input: RuleRemovalInput,
    @Ctx() context: Context,
  ): RecordPayload<'rule'> {
    return reloadedPayload(context, 'rule', setRuleRemoved(context, input, true));
  }

  @Mutation(() => RulePayload, {
    guard: { action: 'RULE_REMOVE', on: { ruleId: 'Rule' }, also: ['FORM_READ'] },
    description: 'Re-enables a removed rule, if it is valid for the published design.',
  })
  ruleRestore(
    @Arg('input', () => RuleRemovalInput) input: RuleRemovalInput,
    @Ctx() context: Context,
  ): RecordPayload<'rule'> {
    return reloadedPayload(context, 'rule', setRuleRemoved(context, input, false));
  }

  @Mutation(() => RulesDownloadPayload, {
    guard: { action: 'RULE_DOWNLOAD', on },
    description: "Returns rules as OpenClinica's rule XML. It is a mutation because it is audited.",
  })
  rulesDownload(
    @Arg('input', () => RulesDownloadInput) input: RulesDownloadInput,
    @Ctx() context: Context,
  ): PayloadOf<'xml', string> {
    return toPayload('xml', downloadRules(context, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: ['RULE_ADD', 'RULE_TEST'], on },
    description:
      "Starts a job that runs rules on existing data. A dry run needs `RULE_TEST`, and a real run needs `RULE_ADD`. The job's file is the report.",
  })
  rulesRun(
    @Arg('input', () => RulesRunInput) input: RulesRunInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestRulesRun(context, input));
  }
}

@Resolver(() => Environment)
export class RuleListResolver {
  @FieldResolver(() => RuleConnection, {
    guard: 'RULE_VIEW',
    nullable: true,
    description: "The environment's rules, including removed ones, in the order in which they run.",
  })
  rules(
    @Root() environment: EnvironmentRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<RuleRecord>> {
    return loaders.rules.page(environment, request);
  }
}

@Resolver(() => ItemValue)
export class RuleDisplayResolver {
  @FieldResolver(() => RuleDisplay, {
    guard: 'FORM_READ',
    nullable: true,
    description:
      'Whether rules show or hide the item. Null if no rule currently does, or if the item is withheld.',
  })
  ruleDisplay(
    @Root() item: ItemRecord,
    @Ctx() { loaders }: Context,
  ): Promise<(RuleDisplay & GuardedObject) | null> {
    return loaders.rules.display(item);
  }
}
