// The script of the pages that src/server/pages/links.ts renders. The page's path selects the mutation.
import { logout, mutate, type MutationInput, type PayloadOf, type SessionPayload } from './api.js';
import { requireElement } from './dom.js';
import { handleForm, handleLinkForm, showSuccess, type SubmitHandler } from './form.js';

/** Runs a mutation whose input is a link's token and a password. */
const withPassword = <Selection extends 'token' | '' = ''>(
  name: string,
  input: MutationInput,
  selection?: Selection,
): Promise<PayloadOf<Selection>> => mutate(name, input, selection, 'LinkPasswordInput');

// Some mutations also sign the user in. These pages do not keep the token, so they end that session at once.
const endSession = ({ token }: SessionPayload): Promise<boolean> => logout(token);

const LINK_HANDLERS: Record<string, SubmitHandler> = {
  '/setup': (input) => mutate('adminSetup', input, 'token').then(endSession),
  '/invitation': (input) => withPassword('invitationAccept', input, 'token').then(endSession),
  '/reset-password': (input) => withPassword('passwordReset', input),
  '/approve-email': (input) => mutate('emailChangeApprove', input, '', 'LinkInput'),
  '/confirm-email': (input) => withPassword('emailChangeConfirm', input),
};

const linkHandler = LINK_HANDLERS[location.pathname];
if (linkHandler) handleLinkForm(linkHandler);
else {
  // The remaining page, /forgot-password, needs no token.
  handleForm(requireElement('form', HTMLFormElement), async (input) => {
    await mutate('passwordResetRequest', input);
    showSuccess();
  });
}
