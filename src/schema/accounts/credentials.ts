import { Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const CURRENT_PASSWORD = 'The current password. A wrong one counts towards the lock-out.';
const FRESH_ID_TOKEN = 'an ID token from a new authentication at the OpenID Connect provider.';

@InputType('A password or an ID token.')
export class ReauthenticationInput {
  @Optional(() => String, CURRENT_PASSWORD)
  password?: string | null;

  @Optional(() => String, `In place of the password: ${FRESH_ID_TOKEN}`)
  idToken?: string | null;
}

@InputType('A username and password, or an ID token.')
export class SignerInput extends ReauthenticationInput {
  @Optional(() => String, "The caller's own username, entered again. Required with a password.")
  username?: string | null;
}

@InputType("The caller's password or an ID token, to confirm who is enrolling.")
export class MfaEnrolInput extends ReauthenticationInput {}

@InputType("The account's password, with which it signs in after unlinking.")
export class OidcUnlinkInput {
  @Required(() => String, CURRENT_PASSWORD)
  password!: string;
}

@InputType("The account's password, and an identity at the provider.")
export class OidcLinkInput extends OidcUnlinkInput {
  @Required(() => String, `The identity to link, as ${FRESH_ID_TOKEN}`)
  idToken!: string;
}

@InputType('An ID token, with a code if the account needs one.')
export class OidcLoginInput {
  @Required(() => String, "An ID token from the provider's authorization-code flow. It can be used once.")
  idToken!: string;

  @Optional(
    () => String,
    'A code from the authenticator, or a recovery code. Send it after a CODE_REQUIRED error.',
  )
  code?: string | null;
}

@InputType('The current password and a new one.')
export class PasswordChangeInput {
  @Required(() => String, CURRENT_PASSWORD)
  password!: string;

  @Required(
    () => String,
    'The new password. It must have at least 12 characters, and differ from the current one.',
  )
  newPassword!: string;
}

@InputType('A code from the authenticator that is being enrolled.')
export class MfaConfirmInput {
  @Required(() => String, 'The six-digit code that the authenticator shows.')
  code!: string;
}

@InputType("The caller's password or an ID token, and a second-factor code.")
export class MfaChangeInput extends ReauthenticationInput {
  @Required(() => String, 'A code from the authenticator, or a recovery code.')
  code!: string;
}

@InputType('Whose password to reset.')
export class PasswordResetRequestInput {
  @Required(() => String, "The account's e-mail address.")
  email!: string;
}

@InputType('A link that was mailed.')
export class LinkInput {
  @Required(() => String, 'The part of the link after the #.')
  token!: string;
}

@InputType('A link that was mailed, and a password or an ID token.')
export class LinkPasswordInput extends LinkInput {
  @Optional(
    () => String,
    'The new password for an invitation or a reset, or the current password to confirm an address.',
  )
  password?: string | null;

  @Optional(() => String, `In place of the password, except for a reset: ${FRESH_ID_TOKEN}`)
  idToken?: string | null;
}

@ObjectType("A new authenticator's secret. It is shown only once.")
class MfaEnrolment {
  @Field(() => String, {
    guard: 'SIGNED_IN',
    description: 'The secret in Base32, to type into an authenticator app.',
  })
  secret!: string;

  @Field(() => String, {
    guard: 'SIGNED_IN',
    description: 'The secret as an otpauth URI, to show as a QR code.',
  })
  uri!: string;
}

@ObjectType('The result of starting to enrol an authenticator.')
export class MfaEnrolmentPayload extends Payload {
  @Field(() => MfaEnrolment, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: "The new authenticator's secret. Finish enrolling with `mfaConfirm`.",
  })
  enrolment!: object | null;
}

@ObjectType('New recovery codes. They are shown only once.')
export class RecoveryCodesPayload extends Payload {
  @Field(() => [String], {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The recovery codes. Each can be used once instead of a code from the authenticator.',
  })
  recoveryCodes!: string[] | null;
}
