import { EMAIL_FIELD, form, NEW_PASSWORD_FIELDS, PASSWORD_FIELD, USERNAME_FIELD } from './forms.js';
import { html, type Content } from './html.js';
import type { Page } from './page.js';

interface LinkPageOptions {
  title: string;
  text: string;
  fields: Content;
  button: string;
  /** The message that replaces the form once it has succeeded. */
  success: [title: string, text: string];
}

const linkPage = ({ title, text, fields, button, success }: LinkPageOptions): Page => ({
  title,
  // public/links.ts chooses the mutation by the page's path.
  script: 'links.js',
  main: html`<main>
    <section class="card" id="start">
      <h1>${title}</h1>
      <p>${text}</p>
      ${form(fields, button)}
    </section>
    <section class="card" id="done" tabindex="-1" hidden>
      <h1>${success[0]}</h1>
      <p>${success[1]}</p>
      <a class="button primary" href="/graphiql">Open GraphiQL</a>
    </section>
  </main>`,
});

/** The pages that one-time links open, and the page that requests a password reset link, by path. */
export const LINK_PAGES: Readonly<Record<string, Page>> = {
  '/setup': linkPage({
    title: 'Create the first Admin',
    text: 'An Admin manages studies and accounts, and needs a role in a study to see its clinical data.',
    fields: [USERNAME_FIELD, NEW_PASSWORD_FIELDS],
    button: 'Create the Admin',
    success: [
      'The Admin is ready',
      'The link is now used up. Sign in with the username and password that you chose.',
    ],
  }),
  '/invitation': linkPage({
    title: 'Accept your invitation',
    text: 'Choose the password that you will sign in with. Nobody else gets to know it.',
    fields: NEW_PASSWORD_FIELDS,
    button: 'Accept the invitation',
    success: [
      'Your account is ready',
      'Sign in with the username in the invitation and the password that you chose.',
    ],
  }),
  '/forgot-password': linkPage({
    title: 'Forgot your password?',
    text: "Enter your account's address to get a link that resets the password.",
    fields: EMAIL_FIELD,
    button: 'Send the link',
    success: ['Check your mail', 'If an account has this address, a link is on its way. It lasts 24 hours.'],
  }),
  '/reset-password': linkPage({
    title: 'Choose a new password',
    text: 'This signs you out everywhere.',
    fields: NEW_PASSWORD_FIELDS,
    button: 'Set the password',
    success: ['Your password is set', 'Sign in with the new password.'],
  }),
  '/approve-email': linkPage({
    title: 'Approve your new address',
    text: 'Go on only if the new address in the mail is yours.',
    fields: [],
    button: 'Approve the change',
    success: ['One step is left', 'Open the link that is on its way to the new address.'],
  }),
  '/confirm-email': linkPage({
    title: 'Confirm your address',
    text: 'Enter your current password to make this the address of your account.',
    fields: PASSWORD_FIELD,
    button: 'Confirm the address',
    success: ['Your address is confirmed', 'Mail from Trialgate now goes there.'],
  }),
};
