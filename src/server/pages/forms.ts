import type { ValidationIssue } from '../../errors.js';
import { MIN_LENGTH } from '../../identity/passwords.js';
import { html, type Content, type Html } from './html.js';

interface FieldOptions {
  /** Must match the mutation's input field, so that its user errors are displayed under this input. */
  name: string;
  label: string;
  type: 'text' | 'password';
  autocomplete: string;
  hint?: string;
}

const field = ({ name, label, type, autocomplete, hint }: FieldOptions): Html =>
  html`<div class="field">
    <label for="${name}">${label}</label>
    <input
      id="${name}"
      name="${name}"
      type="${type}"
      autocomplete="${autocomplete}"
      autocapitalize="none"
      spellcheck="false"
      aria-describedby="${name}-hint ${name}-error"
      required
    />
    <p class="hint" id="${name}-hint">${hint}</p>
    <p class="error" id="${name}-error"></p>
  </div>`;

export const USERNAME_FIELD = field({
  name: 'username',
  label: 'Username',
  type: 'text',
  autocomplete: 'username',
});

export const PASSWORD_FIELD = field({
  name: 'password',
  label: 'Password',
  type: 'password',
  autocomplete: 'current-password',
});

export const EMAIL_FIELD = field({
  name: 'email',
  label: 'E-mail address',
  type: 'text',
  autocomplete: 'email',
});

const newPasswordFields = (name: string, label: string): Html[] => [
  field({
    name,
    label,
    type: 'password',
    autocomplete: 'new-password',
    hint: `At least ${MIN_LENGTH} characters.`,
  }),
  field({
    name: 'confirmation',
    label: 'Repeat the password',
    type: 'password',
    autocomplete: 'new-password',
  }),
];

export const NEW_PASSWORD_FIELDS = newPasswordFields('password', 'Password');

/** Fields that stay hidden until the server returns a user error with this code. */
const shownAfterError = (code: ValidationIssue['code'], fields: Content): Html =>
  html`<fieldset data-after="${code}" hidden disabled>${fields}</fieldset>`;

/** The extra steps that some accounts need to sign in: a new password, or a one-time code. */
export const SIGN_IN_STEPS = [
  shownAfterError('PASSWORD_EXPIRED', newPasswordFields('newPassword', 'New password')),
  shownAfterError(
    'CODE_REQUIRED',
    field({ name: 'code', label: 'Code', type: 'text', autocomplete: 'one-time-code' }),
  ),
];

/** Renders a form for public/form.ts to submit. The button stays disabled until that script has loaded. */
export const form = (fields: Content, buttonLabel: string): Html =>
  html`<form method="post">
    <p class="alert" role="alert"></p>
    ${fields}
    <button class="button primary" disabled>${buttonLabel}</button>
  </form>`;
