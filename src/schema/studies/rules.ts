import { ArgsType, ID, Int } from 'type-graphql';
import { ACTION_ELEMENTS, ACTION_KINDS } from '../../domain/rules/model.js';
import { Event } from '../casebooks/events.js';
import { Form } from '../casebooks/forms.js';
import { Participant } from '../casebooks/participants.js';
import { connectionOf, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const guard = 'RULE_VIEW';
const testing = { guard: 'RULE_TEST' } as const;

const RuleActionKind = defineEnum(
  'RuleActionKind',
  'What a rule can do.',
  ACTION_KINDS,
  (kind) => `A \`${ACTION_ELEMENTS[kind]}\`.`,
);
const RuleOutcome = defineEnum('RuleOutcome', 'Whether a rule could act.', ['DONE', 'SKIPPED']);

@ObjectType('An item, group or event that an action is aimed at.')
class RuleDestination {
  @Field(() => String, { guard, description: 'Its path, as it was written.' })
  oid!: string;

  @Field(() => String, { guard, nullable: true, description: 'The fixed value to insert.' })
  value?: string;

  @Field(() => String, { guard, nullable: true, description: 'What gives the value or the date.' })
  expression?: string;
}

@ObjectType('Something that a rule does.')
export class RuleAction {
  @Field(() => RuleActionKind, { guard, description: 'What it does.' })
  kind!: string;

  @Field(() => Boolean, { guard, description: 'What the expression must give for it to be done.' })
  when!: boolean;

  @Field(() => [String], { guard, description: 'The attributes of its `Run` that are true.' })
  phases!: string[];

  @Field(() => [RuleDestination], { guard, description: 'What it inserts into, shows, hides or schedules.' })
  destinations!: object[];

  @Field(() => [String], {
    guard,
    nullable: true,
    description: 'The statuses in which an event is given its date.',
  })
  statuses?: string[];

  @Field(() => [String], { guard, nullable: true, description: 'Whom a mail is for.' })
  recipients?: string[];

  @Field(() => String, { guard, nullable: true, description: "A mail's subject." })
  subject?: string;

  @Field(() => String, { guard, nullable: true, description: 'The text of the query, the mail or the hint.' })
  message?: string;
}

@ObjectType('An expression and its actions, on one target.', { implements: Node })
export class Rule {
  @Field(() => String, {
    guard,
    description: 'It names the rule in the audit trail. Several targets can share it.',
  })
  oid!: string;

  @Field(() => String, { guard, description: "The rule's name." })
  name!: string;

  @Field(() => String, { guard, description: 'What it is for.' })
  description!: string;

  @Field(() => String, { guard, description: "The item, or the event's date or status, that it is about." })
  target!: string;

  @Field(() => String, { guard, description: "The condition, in OpenClinica's expression language." })
  expression!: string;

  @Field(() => Boolean, { guard, description: 'A removed rule does not run.' })
  removed!: boolean;

  @Field(() => DateTime, { guard, description: 'When it was added, or last replaced.' })
  uploadedAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'Its next daily run, if it has a schedule.' })
  nextRunAt!: Date | null;
}

export const RuleConnection = connectionOf(Rule, guard);

@ObjectType('Something that a rule did, or could not do.')
class RuleActivity {
  @Field(() => DateTime, { guard, description: 'When.' })
  at!: Date;

  @Field(() => Participant, { guard, description: 'Whose casebook it ran on.' })
  participant!: object;

  @Field(() => Event, { guard, nullable: true, description: "The target's event." })
  event!: object | null;

  @Field(() => Form, { guard, nullable: true, description: "The target's form." })
  form!: object | null;

  @Field(() => Int, { guard, description: "The target's row." })
  row!: number;

  @Field(() => RuleActionKind, { guard, nullable: true, description: 'Null if the rule got to no action.' })
  action!: string | null;

  @Field(() => RuleOutcome, { guard, description: 'Whether it could act.' })
  outcome!: string;

  @Field(() => String, { guard, description: 'What it did, or why not. It quotes no clinical value.' })
  detail!: string;
}

export const RuleActivityConnection = connectionOf(RuleActivity, guard);

@ObjectType('Something that a rule read in a test.')
class RuleTestReading {
  @Field(() => String, { ...testing, description: 'Its path, as the rule writes it.' })
  path!: string;

  @Field(() => String, { ...testing, nullable: true, description: 'Null if unanswered.' })
  value!: string | null;
}

@ObjectType('An action that a rule calls for in a test.')
class RuleTestAction {
  @Field(() => RuleActionKind, { ...testing, description: 'What it would do.' })
  kind!: string;

  @Field(() => String, { ...testing, nullable: true, description: 'The item or event that it is aimed at.' })
  destination?: string;

  @Field(() => String, { ...testing, nullable: true, description: 'The value or date that it would write.' })
  value!: string | null;
}

@ObjectType('What a rule makes of one set of values.')
export class RuleTest {
  @Field(() => Event, { ...testing, nullable: true, description: "The target's event, for a participant." })
  event?: object;

  @Field(() => Form, { ...testing, nullable: true, description: "The target's form, for a participant." })
  form?: object | null;

  @Field(() => Int, { ...testing, nullable: true, description: "The target's row, for a participant." })
  row?: number;

  @Field(() => [RuleTestReading], { ...testing, description: 'What the rule read.' })
  inputs!: object[];

  @Field(() => Boolean, {
    ...testing,
    nullable: true,
    description: 'Null if it depends on something unanswered, or has a fault.',
  })
  result!: boolean | null;

  @Field(() => String, { ...testing, nullable: true, description: 'Why it cannot be evaluated.' })
  fault?: string;

  @Field(() => [RuleTestAction], { ...testing, description: 'What the result calls for.' })
  actions!: object[];
}

@ObjectType('What rules say of whether to show an item. A hidden item keeps its value.')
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

@InputType('A made-up value to test a rule with.')
class RuleTestValueInput {
  @Required(() => String, "A path, exactly as the rule's expressions write it.")
  path!: string;

  @Optional(() => String, 'Unanswered if left out.')
  value?: string | null;
}

@ArgsType()
export class RuleTestArgs {
  @Optional(() => [RuleTestValueInput], 'Made-up values. What is left out is unanswered.')
  values?: RuleTestValueInput[] | null;

  @Optional(
    () => ID,
    "Instead, this participant's values. The caller must be able to read all that the rule reads.",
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
  @Field(() => [Rule], { guard: 'SIGNED_IN', nullable: true, description: "The file's rules." })
  rules!: object[] | null;
}

@ObjectType('Rules as a file.')
export class RulesDownloadPayload extends Payload {
  @Field(() => String, { guard: 'SIGNED_IN', nullable: true, description: 'What `rulesAdd` takes.' })
  xml!: string | null;
}

@InputType('A file of rules for one environment.')
export class RulesAddInput {
  @Required(() => ID, 'The environment. The rules must fit its published design.')
  environmentId!: string;

  @Required(() => String, "The text of OpenClinica's rule XML, whose root is `RuleImport`.")
  xml!: string;
}

@InputType('A rule to remove or restore.')
export class RuleRemovalInput {
  @Required(() => ID, 'The rule.')
  ruleId!: string;

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}

@InputType("Some or all of an environment's rules in force.")
export class RulesDownloadInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Optional(() => [ID], 'Only these rules.')
  ruleIds?: string[] | null;
}

@InputType('Rules to run on every participant.')
export class RulesRunInput extends RulesDownloadInput {
  @Optional(() => Boolean, 'Only report what would happen.', false)
  dryRun?: boolean | null;
}
