import { ArgsType, ID, Int } from 'type-graphql';
import { ACTION_ELEMENTS, ACTION_KINDS } from '../../domain/rules/model.js';
import { Event } from '../casebooks/events.js';
import { Form } from '../casebooks/forms.js';
import { Participant } from '../casebooks/participants.js';
import { defineConnection, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const guard = 'RULE_VIEW';
const testGuard = { guard: 'RULE_TEST' } as const;

const RuleActionKind = defineEnum(
  'RuleActionKind',
  'The kinds of action that a rule can take.',
  ACTION_KINDS,
  (kind) => `A \`${ACTION_ELEMENTS[kind]}\`.`,
);
const RuleOutcome = defineEnum('RuleOutcome', "Whether a rule's action was taken or skipped.", [
  'DONE',
  'SKIPPED',
]);

@ObjectType('An item, group or event that an action applies to.')
class RuleDestination {
  @Field(() => String, { guard, description: "The destination's path, as written in the rule." })
  oid!: string;

  @Field(() => String, { guard, nullable: true, description: 'The fixed value to insert.' })
  value?: string;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'The expression that calculates the value or the date.',
  })
  expression?: string;
}

@ObjectType('An action that a rule takes.')
export class RuleAction {
  @Field(() => RuleActionKind, { guard, description: 'The kind of action.' })
  kind!: string;

  @Field(() => Boolean, {
    guard,
    description: "The action is taken when the rule's expression evaluates to this value.",
  })
  when!: boolean;

  @Field(() => [String], {
    guard,
    description: 'The phases in which the action runs: the attributes of its `Run` element that are true.',
  })
  phases!: string[];

  @Field(() => [RuleDestination], {
    guard,
    description: 'The items, groups or events that the action inserts into, shows, hides or schedules.',
  })
  destinations!: object[];

  @Field(() => [String], {
    guard,
    nullable: true,
    description: "The event statuses in which the action may set the event's date.",
  })
  statuses?: string[];

  @Field(() => [String], { guard, nullable: true, description: 'The recipients of the email.' })
  recipients?: string[];

  @Field(() => String, { guard, nullable: true, description: 'The subject of the email.' })
  subject?: string;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'The text of the query, the email or the hint.',
  })
  message?: string;
}

@ObjectType('A condition on one target, and the actions to take depending on its result.', {
  implements: Node,
})
export class Rule {
  @Field(() => String, {
    guard,
    description:
      "The rule's OID, which names it in the audit trail. Rules on different targets can share an OID.",
  })
  oid!: string;

  @Field(() => String, { guard, description: "The rule's name." })
  name!: string;

  @Field(() => String, { guard, description: 'What the rule is for.' })
  description!: string;

  @Field(() => String, {
    guard,
    description: 'The path of the item, event date or event status that the rule watches.',
  })
  target!: string;

  @Field(() => String, { guard, description: "The condition, in OpenClinica's expression language." })
  expression!: string;

  @Field(() => Boolean, { guard, description: 'Whether the rule is removed. A removed rule does not run.' })
  removed!: boolean;

  @Field(() => DateTime, { guard, description: 'When the rule was added or last replaced.' })
  uploadedAt!: Date;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: "The time of the rule's next daily run, if it has a schedule.",
  })
  nextRunAt!: Date | null;
}

export const RuleConnection = defineConnection(Rule, guard);

@ObjectType('An action that a rule took or skipped.')
class RuleActivity {
  @Field(() => DateTime, { guard, description: 'When the rule ran.' })
  at!: Date;

  @Field(() => Participant, { guard, description: 'The participant whose casebook the rule ran on.' })
  participant!: object;

  @Field(() => Event, { guard, nullable: true, description: "The target's event." })
  event!: object | null;

  @Field(() => Form, { guard, nullable: true, description: "The target's form." })
  form!: object | null;

  @Field(() => Int, { guard, description: "The target's row." })
  row!: number;

  @Field(() => RuleActionKind, {
    guard,
    nullable: true,
    description:
      'The kind of action. Null if the rule failed or was stopped, rather than one of its actions.',
  })
  action!: string | null;

  @Field(() => RuleOutcome, { guard, description: 'Whether the action was taken or skipped.' })
  outcome!: string;

  @Field(() => String, {
    guard,
    description: 'What the rule did, or why it could not act. This never includes a clinical value.',
  })
  detail!: string;
}

export const RuleActivityConnection = defineConnection(RuleActivity, guard);

@ObjectType('A value that a rule read in a test.')
class RuleTestReading {
  @Field(() => String, { ...testGuard, description: "The value's path, as written in the rule." })
  path!: string;

  @Field(() => String, {
    ...testGuard,
    nullable: true,
    description: 'The value that was read. Null if it is unanswered.',
  })
  value!: string | null;
}

@ObjectType('An action that a rule would take, given the values of a test.')
class RuleTestAction {
  @Field(() => RuleActionKind, { ...testGuard, description: 'The kind of action.' })
  kind!: string;

  @Field(() => String, {
    ...testGuard,
    nullable: true,
    description: 'The item or event that the action applies to.',
  })
  destination?: string;

  @Field(() => String, {
    ...testGuard,
    nullable: true,
    description: 'The value or date that the action would write.',
  })
  value!: string | null;
}

@ObjectType('The result of evaluating a rule on one set of values.')
export class RuleTest {
  @Field(() => Event, {
    ...testGuard,
    nullable: true,
    description: "The target's event. Null in a test with sample values.",
  })
  event?: object;

  @Field(() => Form, {
    ...testGuard,
    nullable: true,
    description: "The target's form. Null in a test with sample values, or if the target is an event.",
  })
  form?: object | null;

  @Field(() => Int, {
    ...testGuard,
    nullable: true,
    description: "The target's row. Null in a test with sample values.",
  })
  row?: number;

  @Field(() => [RuleTestReading], { ...testGuard, description: 'The values that the rule read.' })
  inputs!: object[];

  @Field(() => Boolean, {
    ...testGuard,
    nullable: true,
    description:
      'The result of the expression. Null if it depends on an unanswered item, or cannot be evaluated.',
  })
  result!: boolean | null;

  @Field(() => String, {
    ...testGuard,
    nullable: true,
    description: 'Why the rule cannot be evaluated. Null if it can.',
  })
  fault?: string;

  @Field(() => [RuleTestAction], { ...testGuard, description: 'The actions that the rule would take.' })
  actions!: object[];
}

@ObjectType('Whether rules show or hide an item. A hidden item keeps its value.')
export class RuleDisplay {
  @Field(() => Boolean, {
    guard: 'FORM_READ',
    description: 'False if a rule hides the item and none shows it.',
  })
  shown!: boolean;

  @Field(() => String, {
    guard: 'FORM_READ',
    nullable: true,
    description: "The rule's hint for whoever enters data.",
  })
  message!: string | null;
}

@InputType('A sample value to test a rule with.')
class RuleTestValueInput {
  @Required(() => String, "A path, exactly as the rule's expressions write it.")
  path!: string;

  @Optional(() => String, 'The sample value. If omitted, the item counts as unanswered.')
  value?: string | null;
}

@ArgsType()
export class RuleTestArgs {
  @Optional(() => [RuleTestValueInput], 'Sample values. A path without one counts as unanswered.')
  values?: RuleTestValueInput[] | null;

  @Optional(
    () => ID,
    'The ID of a participant whose data to use instead of `values`. The caller must be allowed to read everything that the rule reads.',
  )
  participantId?: string | null;
}

@ObjectType('The result of a change to a rule.')
export class RulePayload extends Payload {
  @Field(() => Rule, { guard: 'SIGNED_IN', nullable: true, description: 'The rule, after the change.' })
  rule!: object | null;
}

@ObjectType('The result of an upload of rules.')
export class RulesPayload extends Payload {
  @Field(() => [Rule], {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The rules that the file contained.',
  })
  rules!: object[] | null;
}

@ObjectType('The result of downloading rules.')
export class RulesDownloadPayload extends Payload {
  @Field(() => String, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The rules as XML, in the format that `rulesAdd` accepts.',
  })
  xml!: string | null;
}

@InputType('A file of rules for one environment.')
export class RulesAddInput {
  @Required(() => ID, 'The ID of the environment. The rules must be valid for its published design.')
  environmentId!: string;

  @Required(() => String, "The text of OpenClinica's rule XML, whose root is `RuleImport`.")
  xml!: string;
}

@InputType('A rule to remove or restore.')
export class RuleRemovalInput {
  @Required(() => ID, 'The ID of the rule.')
  ruleId!: string;

  @Optional(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason?: string | null;
}

@InputType("Selects some or all of an environment's active rules.")
export class RulesDownloadInput {
  @Required(() => ID, 'The ID of the environment.')
  environmentId!: string;

  @Optional(() => [ID], 'The IDs of the rules. If omitted, all active rules are selected.')
  ruleIds?: string[] | null;
}

@InputType('Rules to run on every participant.')
export class RulesRunInput extends RulesDownloadInput {
  @Optional(() => Boolean, 'If true, the job only reports what would happen.', false)
  dryRun?: boolean | null;
}
