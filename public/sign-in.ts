// The script of the GraphiQL page outside the demo. The session token is kept only in memory.
import { login, logout, UserInputError } from './api.js';
import { requireElement } from './dom.js';
import { handleForm, showAlert } from './form.js';
import { closeWorkspace, discardTabs, openWorkspace } from './workspace.js';

const prompt = requireElement('#prompt', HTMLElement);
const form = requireElement('form', HTMLFormElement, prompt);
const usernameInput = requireElement('#username', HTMLInputElement, form);
const passwordInput = requireElement('#password', HTMLInputElement, form);
const signedInBar = requireElement('#signed-in', HTMLElement);
let session: { username: string; token: string } | undefined;

function showSignInPrompt(message: string): void {
  closeWorkspace();
  signedInBar.hidden = true;
  prompt.hidden = false;
  showAlert(form, message);
  usernameInput.focus();
}

function onSessionExpired(): void {
  showSignInPrompt('Your session has ended. Sign in again to return to your tabs.');
  usernameInput.value = session?.username ?? '';
  passwordInput.focus();
}

// The extra steps, a new password and a one-time code, stay hidden until a user error asks for them.
const extraSteps = [...form.querySelectorAll('fieldset')];

function setStepVisible(step: HTMLFieldSetElement, visible: boolean): void {
  step.hidden = !visible;
  step.disabled = !visible;
}

function hideExtraSteps(): void {
  for (const step of extraSteps) setStepVisible(step, false);
}

function showRequiredSteps({ userErrors }: UserInputError): void {
  for (const step of extraSteps) {
    if (userErrors.some(({ code }) => code === step.dataset.after)) setStepVisible(step, true);
  }
}

async function signOut(): Promise<void> {
  showSignInPrompt('');
  discardTabs();
  if (!session || (await logout(session.token))) return;
  showAlert(
    form,
    'This page has forgotten your session, but the server did not confirm its end. It ends when idle.',
  );
}

handleForm(form, async (values) => {
  const token = await login(values).catch((error: unknown) => {
    if (error instanceof UserInputError) showRequiredSteps(error);
    throw error;
  });
  const { username = '' } = values;
  hideExtraSteps();
  if (username !== session?.username) discardTabs();
  session = { username, token };
  await openWorkspace({ ...session, demo: false, onSessionExpired });
  requireElement('#who', HTMLElement).textContent = username;
  signedInBar.hidden = false;
  prompt.hidden = true;
});

usernameInput.addEventListener('input', hideExtraSteps);
requireElement('#sign-out', HTMLButtonElement).addEventListener('click', () => void signOut());
usernameInput.focus();
