import { EMAIL, form, NEW_PASSWORD, PASSWORD, USERNAME } from './forms.js';
import { html, type Content } from './html.js';
import type { Page } from './page.js';

interface Step {
  title: string;
  text: string;
  fields: Content;
  button: string;
  done: [title: string, text: string];
}

const page = ({ title, text, fields, button, done }: Step): Page => ({
  title,
  // It knows each page's mutation by its path.
  script: 'links.js',
  main: html`<main>
    <section class="card" id="start">
      <h1>${title}</h1>
      <p>${text}</p>
      ${form(fields, button)}
    </section>
    <section class="card" id="done" tabindex="-1" hidden>
      <h1>${done[0]}</h1>
      <p>${done[1]}</p>
      <a class="button primary" href="/graphiql">Open GraphiQL</a>
    </section>
  </main>`,
});

/** The pages behind the links that Trialgate mails or prints, and the one that asks for such a link. */
export const LINK_PAGES: Readonly<Record<string, Page>> = {
  '/setup': page({
    title: 'Create the first Admin',
    text: 'An Admin manages studies and accounts, and needs a role in a study to see its clinical data.',
    fields: [USERNAME, NEW_PASSWORD],
    button: 'Create the Admin',
    done: [
      'The Admin is ready',
      'The link is now used up. Sign in with the username and password that you chose.',
    ],
  }),
  '/invitation': page({
    title: 'Accept your invitation',
    text: 'Choose the password that you will sign in with. Nobody else gets to know it.',
    fields: NEW_PASSWORD,
    button: 'Accept the invitation',
    done: [
      'Your account is ready',
      'Sign in with the username in the invitation and the password that you chose.',
    ],
  }),
  '/forgot-password': page({
    title: 'Forgot your password?',
    text: "Enter your account's address to get a link that resets the password.",
    fields: EMAIL,
    button: 'Send the link',
    done: ['Check your mail', 'If an account has this address, a link is on its way. It lasts 24 hours.'],
  }),
  '/reset-password': page({
    title: 'Choose a new password',
    text: 'This signs you out everywhere.',
    fields: NEW_PASSWORD,
    button: 'Set the password',
    done: ['Your password is set', 'Sign in with the new password.'],
  }),
  '/approve-email': page({
    title: 'Approve your new address',
    text: 'Go on only if the new address in the mail is yours.',
    fields: [],
    button: 'Approve the change',
    done: ['One step is left', 'Open the link that is on its way to the new address.'],
  }),
  '/confirm-email': page({
    title: 'Confirm your address',
    text: 'Enter your present password to make this the address of your account.',
    fields: PASSWORD,
    button: 'Confirm the address',
    done: ['Your address is confirmed', 'Mail from Trialgate now goes there.'],
  }),
};
