import type { AuthenticationProof } from '../../identity/credentials.js';
import { NO_PASSWORD } from '../../identity/passwords.js';
import { deleteInvitationsOf, updateUser } from '../../identity/user-store.js';
import type { Runtime } from '../core/runtime.js';
import { verifyIdToken } from './id-tokens.js';
import { findLink, redeemLink, voidLinks, type AccountLink, type AnonymousCaller } from './links.js';
import { addIdentity } from './oidc-links.js';
import { requirePasswordOrIdToken, type Reauthentication } from './reauthenticate.js';
import { setPassword } from './set-password.js';
import { openSession } from './sign-in.js';

/** The account gets no password, so only the OpenID Connect provider decides whether the user can sign in. */
async function acceptWithIdToken(
  runtime: Runtime,
  link: AccountLink,
  idToken: string,
): Promise<AuthenticationProof> {
  const assertion = await verifyIdToken(runtime, idToken, link.userId);
  return redeemLink(runtime, link, async (tx, account) => {
    await addIdentity(tx, account, assertion);
    await updateUser(tx, account.id, { passwordHash: NO_PASSWORD });
    await deleteInvitationsOf(tx, account.id);
    await voidLinks(tx, account.id);
    return { userId: account.id, passwordHash: NO_PASSWORD, subject: assertion.subject };
  });
}

const acceptWithPassword = (
  runtime: Runtime,
  link: AccountLink,
  password: string,
): Promise<AuthenticationProof> =>
  redeemLink(runtime, link, async (tx, account) => {
    await deleteInvitationsOf(tx, account.id);
    return {
      userId: account.id,
      passwordHash: await setPassword(tx, account, { field: 'password', password }),
    };
  });

/** Sets the first password, or links an identity at the provider. Returns a session token. */
export async function acceptInvitation(
  visitor: AnonymousCaller,
  input: Reauthentication & { token: string },
): Promise<string> {
  const { runtime } = visitor;
  const credential = requirePasswordOrIdToken(input);
  const link = await findLink(visitor, 'INVITATION', input.token);
  const accepted =
    'idToken' in credential
      ? acceptWithIdToken(runtime, link, credential.idToken)
      : acceptWithPassword(runtime, link, credential.password);
  return openSession(runtime, await accepted);
}
