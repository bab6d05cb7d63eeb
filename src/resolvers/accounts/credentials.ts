import { Arg, Ctx, Resolver } from 'type-graphql';
import { LoginPayload } from '../../schema/accounts/accounts.js';
import {
  LinkInput,
  LinkPasswordInput,
  MfaChangeInput,
  MfaConfirmInput,
  MfaEnrolInput,
  MfaEnrolmentPayload,
  OidcLinkInput,
  OidcLoginInput,
  OidcUnlinkInput,
  PasswordChangeInput,
  PasswordResetRequestInput,
  RecoveryCodesPayload,
} from '../../schema/accounts/credentials.js';
import { Payload } from '../../schema/core/common.js';
import { Mutation } from '../../schema/core/decorators.js';
import { acceptInvitation } from '../../services/accounts/accept-invitation.js';
import { approveEmailChange, confirmEmailChange } from '../../services/accounts/email.js';
import { confirmMfa, disableMfa, enrolMfa, renewRecoveryCodes } from '../../services/accounts/mfa.js';
import { linkIdentity, unlinkIdentity } from '../../services/accounts/oidc-links.js';
import { changePassword, requestPasswordReset, resetPassword } from '../../services/accounts/passwords.js';
import { loginWithIdToken } from '../../services/accounts/sign-in.js';
import type { Context } from '../core/context.js';
import { toPayload } from '../core/payload.js';

@Resolver()
export class LinkResolver {
  @Mutation(() => LoginPayload, {
    guard: 'PUBLIC',
    description:
      'Accepts an invitation by setting a password or linking an OpenID Connect identity, and signs the user in.',
  })
  invitationAccept(
    @Arg('input', () => LinkPasswordInput) input: LinkPasswordInput,
    @Ctx() context: Context,
  ): Promise<LoginPayload> {
    return toPayload('token', acceptInvitation(context, input));
  }

  @Mutation(() => Payload, {
    guard: 'PUBLIC',
    description:
      'Mails a link that resets the password. The answer is the same when no account has the address.',
  })
  passwordResetRequest(
    @Arg('input', () => PasswordResetRequestInput) input: PasswordResetRequestInput,
    @Ctx() context: Context,
  ): Promise<Payload> {
    return toPayload('done', requestPasswordReset(context, input));
  }

  @Mutation(() => Payload, {
    guard: 'PUBLIC',
    description:
      'Sets a new password from a reset link. It ends every session and API token, and unlinks any OpenID Connect identity.',
  })
  passwordReset(
    @Arg('input', () => LinkPasswordInput) input: LinkPasswordInput,
    @Ctx() context: Context,
  ): Promise<Payload> {
    return toPayload('done', resetPassword(context, input));
  }

  @Mutation(() => Payload, {
    guard: 'PUBLIC',
    description:
      'Approves a change of e-mail address, with the link sent to the old address. The new address then gets a confirmation link.',
  })
  emailChangeApprove(
    @Arg('input', () => LinkInput) input: LinkInput,
    @Ctx() context: Context,
  ): Promise<Payload> {
    return toPayload('done', approveEmailChange(context, input));
  }

  @Mutation(() => Payload, {
    guard: 'PUBLIC',
    description:
      'Completes a change of e-mail address, with the link sent to the new address and the current password or an ID token.',
  })
  emailChangeConfirm(
    @Arg('input', () => LinkPasswordInput) input: LinkPasswordInput,
    @Ctx() context: Context,
  ): Promise<Payload> {
    return toPayload('done', confirmEmailChange(context, input));
  }
}

const guard = 'PROFILE_UPDATE';

@Resolver()
export class OwnCredentialsResolver {
  @Mutation(() => Payload, {
    guard,
    description: "Changes the caller's password, and ends their other sessions.",
  })
  passwordChange(
    @Arg('input', () => PasswordChangeInput) input: PasswordChangeInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<Payload> {
    return toPayload('done', changePassword(runtime, ownSession, input));
  }

  @Mutation(() => MfaEnrolmentPayload, { guard, description: 'Starts to enrol a TOTP authenticator.' })
  mfaEnrol(
    @Arg('input', () => MfaEnrolInput) input: MfaEnrolInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<MfaEnrolmentPayload> {
    return toPayload('enrolment', enrolMfa(runtime, ownSession, input));
  }

  @Mutation(() => RecoveryCodesPayload, {
    guard,
    description:
      "Confirms the new authenticator, so that signing in needs a code. It ends the caller's other sessions.",
  })
  mfaConfirm(
    @Arg('input', () => MfaConfirmInput) input: MfaConfirmInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<RecoveryCodesPayload> {
    return toPayload('recoveryCodes', confirmMfa(runtime, ownSession, input));
  }

  @Mutation(() => RecoveryCodesPayload, { guard, description: "Replaces all the caller's recovery codes." })
  mfaRecoveryCodesRenew(
    @Arg('input', () => MfaChangeInput) input: MfaChangeInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<RecoveryCodesPayload> {
    return toPayload('recoveryCodes', renewRecoveryCodes(runtime, ownSession, input));
  }

  @Mutation(() => Payload, { guard, description: "Removes the caller's authenticator." })
  mfaDisable(
    @Arg('input', () => MfaChangeInput) input: MfaChangeInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<Payload> {
    return toPayload('done', disableMfa(runtime, ownSession, input));
  }
}

@Resolver()
export class OidcResolver {
  @Mutation(() => LoginPayload, {
    guard: 'PUBLIC',
    description:
      'Starts a session for the account that is linked to an identity at the OpenID Connect provider.',
  })
  oidcLogin(
    @Arg('input', () => OidcLoginInput) input: OidcLoginInput,
    @Ctx() { runtime }: Context,
  ): Promise<LoginPayload> {
    return toPayload('token', loginWithIdToken(runtime, input));
  }

  @Mutation(() => Payload, {
    guard,
    description: "Lets an identity at the provider sign in to the caller's account.",
  })
  oidcLink(
    @Arg('input', () => OidcLinkInput) input: OidcLinkInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<Payload> {
    return toPayload('done', linkIdentity(runtime, ownSession, input));
  }

  @Mutation(() => Payload, { guard, description: "Undoes `oidcLink`, and ends the caller's other sessions." })
  oidcUnlink(
    @Arg('input', () => OidcUnlinkInput) input: OidcUnlinkInput,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<Payload> {
    return toPayload('done', unlinkIdentity(runtime, ownSession, input));
  }
}
