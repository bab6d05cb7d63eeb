import { ArgsType, ID } from 'type-graphql';
import { ACTIONS, type Action } from '../../permissions/actions.js';
import { REASONS, type Reason } from '../../permissions/decide.js';
import { REASON_TEXTS } from '../../permissions/explain.js';
import { loadMatrix } from '../../permissions/matrix-file.js';
import { defineEnum, Field, ObjectType, Optional, Required } from '../core/decorators.js';

const { rows } = loadMatrix();

export const ActionEnum = defineEnum(
  'Action',
  'A row of the user matrix, or of its supplement.',
  ACTIONS,
  (action) => `${rows[action].group}: ${rows[action].label}`,
);

const DecisionReason = defineEnum(
  'DecisionReason',
  'Why an action is allowed or refused.',
  REASONS,
  (reason) => `Because ${REASON_TEXTS[reason]}.`,
);

@ObjectType('The result of a permission check, made by the same function that guards every field.')
export class AccessDecision {
  @Field(() => Boolean, { guard: 'SIGNED_IN', description: 'Whether the action would be allowed now.' })
  allowed!: boolean;

  @Field(() => DecisionReason, { guard: 'SIGNED_IN', description: 'The reason for the decision, as a code.' })
  reason!: Reason;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The reason for the decision, as a sentence.' })
  explanation!: string;
}

@ArgsType()
export class AccessDecisionArgs {
  @Required(() => ActionEnum, 'The action to check.')
  action!: Action;

  @Optional(
    () => ID,
    'The ID of the record to check. If omitted, the check is whether the action is allowed on an untagged record anywhere.',
  )
  on?: string | null;

  @Optional(() => ID, 'The ID of the user to check. Defaults to the caller.')
  userId?: string | null;
}

@ObjectType('A non-blank cell of the permission matrix.')
class MatrixCell {
  @Field(() => String, {
    guard: 'SIGNED_IN',
    description: "The cell's column in the matrix, such as site-crc or admin.",
  })
  role!: string;

  @Field(() => String, {
    guard: 'SIGNED_IN',
    description:
      "The cell's text: X, or conditions from C1 to C5. A * means that the account must also be an Admin.",
  })
  mark!: string;
}

@ObjectType('One row of the active permission matrix.')
export class MatrixRow {
  @Field(() => ActionEnum, { guard: 'SIGNED_IN', description: 'The action that the row controls.' })
  action!: Action;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name of the row in the printed matrix.' })
  label!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The heading that the row is printed under.' })
  group!: string;

  @Field(() => [MatrixCell], { guard: 'SIGNED_IN', description: 'The roles that can hold the action.' })
  cells!: MatrixCell[];

  @Field(() => [String], {
    guard: 'SIGNED_IN',
    description:
      'Schema coordinates that this action guards, such as Mutation.participantAdd. Derived from the schema.',
  })
  fields!: string[];
}
