// Submits the forms that src/server/pages/forms.ts renders, and displays their errors.
import { errorMessage, UserInputError, type MutationInput, type UserError } from './api.js';
import { requireElement } from './dom.js';

export type SubmitHandler = (values: MutationInput) => Promise<unknown>;

const errorElementFor = (input: HTMLInputElement): HTMLElement =>
  requireElement(`#${input.name}-error`, HTMLElement);

/** Displays a message above the form. An empty message clears it. */
export function showAlert(form: HTMLFormElement, message: string): void {
  requireElement('.alert', HTMLElement, form).textContent = message;
}

function clearErrors(form: HTMLFormElement): void {
  showAlert(form, '');
  for (const input of form.querySelectorAll('input')) {
    input.removeAttribute('aria-invalid');
    errorElementFor(input).textContent = '';
  }
}

/** Displays each error under the input that it names, and any other error above the form. */
function showErrors(form: HTMLFormElement, error: unknown): void {
  const errors: readonly UserError[] =
    error instanceof UserInputError ? error.userErrors : [{ message: errorMessage(error) }];
  const formErrors: string[] = [];
  for (const { field, message } of errors) {
    const sentence = message.charAt(0).toUpperCase() + message.slice(1);
    const input = form.elements.namedItem(field?.at(-1) ?? '');
    if (input instanceof HTMLInputElement) {
      input.setAttribute('aria-invalid', 'true');
      errorElementFor(input).textContent = sentence;
    } else formErrors.push(sentence);
  }
  showAlert(form, formErrors.join(' '));
  form.querySelector<HTMLElement>('[aria-invalid]')?.focus();
}

/** Returns the values to send. The repeated password is checked here and left out. */
function readValues(form: HTMLFormElement): MutationInput {
  // No form has a file input, so every value is a string.
  const { confirmation, ...values } = Object.fromEntries(new FormData(form)) as MutationInput;
  if (confirmation !== undefined && confirmation !== (values.newPassword ?? values.password)) {
    throw new UserInputError([{ field: ['confirmation'], message: 'The two passwords differ.' }]);
  }
  return values;
}

/** Calls `onSubmit` with the form's values. Displays the error if it throws, and resets the form if it succeeds. */
export function handleForm(form: HTMLFormElement, onSubmit: SubmitHandler): void {
  let submitting = false;
  async function submit(): Promise<void> {
    submitting = true;
    clearErrors(form);
    try {
      await onSubmit(readValues(form));
      form.reset();
    } catch (error) {
      showErrors(form, error);
    } finally {
      submitting = false;
    }
  }

  requireElement('button', HTMLButtonElement, form).disabled = false;
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    if (!submitting) void submit();
  });
}

/** Replaces the form with the page's success message. */
export function showSuccess(): void {
  const success = requireElement('#done', HTMLElement);
  requireElement('#start', HTMLElement).hidden = true;
  success.hidden = false;
  success.focus();
}

/** Handles the form of a one-time link. The token in the URL's fragment is passed to `onSubmit` as `token`. */
export function handleLinkForm(onSubmit: SubmitHandler): void {
  const form = requireElement('#start form', HTMLFormElement);
  const readToken = (): string => location.hash.slice(1);
  function warnIfTokenMissing(): void {
    showAlert(form, readToken() ? '' : 'This link is incomplete. Open all of it, with the part after the #.');
  }
  warnIfTokenMissing();
  addEventListener('hashchange', warnIfTokenMissing);
  requireElement('input, button', HTMLElement, form).focus();

  handleForm(form, async (values) => {
    await onSubmit({ ...values, token: readToken() });
    history.replaceState(null, '', location.pathname);
    showSuccess();
  });
}
