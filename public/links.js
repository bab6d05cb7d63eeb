// Drives the pages of src/server/pages/links.ts.
import { logout, mutate } from './api.js';
import { handleForm, handleLinkForm, showDone } from './form.js';

const withPassword = (name, input, selection) => mutate(name, input, selection, 'LinkPasswordInput');

// No page stores a token, so the session that a mutation starts would have no user.
const endSession = ({ token }) => logout(token);

const BEHIND_LINKS = {
  '/setup': (input) => mutate('adminSetup', input, 'token').then(endSession),
  '/invitation': (input) => withPassword('invitationAccept', input, 'token').then(endSession),
  '/reset-password': (input) => withPassword('passwordReset', input),
  '/approve-email': (input) => mutate('emailChangeApprove', input, '', 'LinkInput'),
  '/confirm-email': (input) => withPassword('emailChangeConfirm', input),
};

if (location.pathname in BEHIND_LINKS) handleLinkForm(BEHIND_LINKS[location.pathname]);
else {
  handleForm(document.querySelector('form'), async (input) => {
    await mutate('passwordResetRequest', input);
    showDone();
  });
}
