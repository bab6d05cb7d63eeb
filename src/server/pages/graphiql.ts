import { readdirSync, readFileSync } from 'node:fs';
import { PUBLIC_DIR } from './assets.js';
import { form, PASSWORD_FIELD, SIGN_IN_STEPS, USERNAME_FIELD } from './forms.js';
import { html, type Html } from './html.js';
import type { Page } from './page.js';

/** The demo's accounts and their shared password, which its GraphiQL page uses to sign in as any role. */
export interface DemoSignIn {
  accounts: readonly { username: string; about: string }[];
  password: string;
}

const DEFAULT_DEMO_ACCOUNT = 'site-crc';

/** Returns the operations that GraphiQL opens as tabs, in the order of their file names. */
export function readExamples(): string[] {
  const folder = new URL('examples/', PUBLIC_DIR);
  const names = readdirSync(folder).filter((name) => name.endsWith('.graphql'));
  return names.sort().map((name) => readFileSync(new URL(name, folder), 'utf8'));
}

const accountSwitch = ({ accounts, password }: DemoSignIn): Html =>
  html`<span class="badge">Demo</span>
    <label for="account">Signed in as</label>
    <select id="account" autocomplete="off" aria-describedby="about" data-password="${password}">
      ${accounts.map(
        ({ username, about }) =>
          html`<option data-about="${about}" ${username === DEFAULT_DEMO_ACCOUNT && html`selected`}>
            ${username}
          </option>`,
      )}
    </select>
    <span id="about" class="muted"></span>`;

const SIGNED_IN_BAR = html`<span id="signed-in" hidden>
  <span>Signed in as <strong id="who"></strong></span>
  <button id="sign-out" class="button">Sign out</button>
</span>`;

export const graphiqlPage = (demo: DemoSignIn | undefined): Page => ({
  title: 'GraphiQL',
  styles: ['vendor/graphiql.css', 'graphiql.css'],
  libraries: ['vendor/react.js', 'vendor/react-dom.js', 'vendor/graphiql.js', 'vendor/graphql-ws.js'],
  script: demo ? 'account-switch.js' : 'sign-in.js',
  bar: [
    demo ? accountSwitch(demo) : SIGNED_IN_BAR,
    html`<nav><a href="/matrix" target="_blank">User matrix</a></nav>`,
  ],
  main: html`<main>
    <section class="card" id="prompt" ${demo && html`hidden`}>
      <h1>Sign in</h1>
      <p>GraphiQL then loads the schema, and runs each request with your permissions.</p>
      ${form(!demo && [USERNAME_FIELD, PASSWORD_FIELD, SIGN_IN_STEPS], 'Sign in')}
      ${!demo && html`<p><a href="/forgot-password">Forgot your password?</a></p>`}
    </section>
    <div id="workspace" data-examples="${JSON.stringify(readExamples())}"></div>
  </main>`,
});
