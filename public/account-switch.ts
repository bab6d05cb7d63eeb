// The script of the demo's GraphiQL page. Selecting an account signs in as that account.
import { errorMessage, login, logout, UserInputError } from './api.js';
import { requireData, requireElement } from './dom.js';
import { handleForm, showAlert } from './form.js';
import { closeWorkspace, openWorkspace } from './workspace.js';

const select = requireElement('#account', HTMLSelectElement);
const description = requireElement('#about', HTMLElement);
const prompt = requireElement('#prompt', HTMLElement);
const form = requireElement('form', HTMLFormElement, prompt);
let token: string | undefined;
let switching = false;

function showSignInPrompt(message: string): void {
  closeWorkspace();
  prompt.hidden = false;
  showAlert(form, message);
  requireElement('button', HTMLButtonElement, form).focus();
}

function onSessionExpired(): void {
  showSignInPrompt('Your session has ended. Sign in again to return to your tabs.');
}

async function signIn(username: string): Promise<void> {
  if (token) await logout(token);
  token = await login({ username, password: requireData(select, 'password') });
  await openWorkspace({ username, token, demo: true, onSessionExpired });
}

async function switchToSelectedAccount(): Promise<void> {
  closeWorkspace();
  prompt.hidden = true;
  description.textContent = select.selectedOptions[0]?.dataset.about ?? '';
  // Sign-ins run one at a time. Otherwise a slow one could finish last, while the menu shows another account.
  if (switching) return;
  switching = true;
  const username = select.value;
  try {
    await signIn(username);
  } catch (error) {
    const advice = error instanceof UserInputError ? ' If the demo was restarted, reload this page.' : '';
    showSignInPrompt(errorMessage(error) + advice);
  }
  switching = false;
  if (select.value !== username) await switchToSelectedAccount();
}

select.addEventListener('change', () => void switchToSelectedAccount());
handleForm(form, switchToSelectedAccount);
await switchToSelectedAccount();
