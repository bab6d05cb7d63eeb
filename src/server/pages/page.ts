import { randomBytes } from 'node:crypto';
import { send, type Handler } from '../http.js';
import { html, type Content, type Html } from './html.js';

export interface Page {
  title: string;
  /** File names under /assets. Stylesheets and libraries load in the order given, and `script` runs last. */
  styles?: readonly string[];
  libraries?: readonly string[];
  script: string;
  /** The content of the header bar, after the product's name. */
  bar?: Content;
  main: Html;
}

// GraphiQL's stylesheet embeds its fonts and images, and its dialogs add a style element, which needs the nonce.
const contentSecurityPolicy = (nonce: string): string =>
  [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    'font-src data:',
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');

const layout = ({ title, styles = [], libraries = [], script, bar, main }: Page, nonce: string): Html =>
  html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · Trialgate</title>
        <link rel="icon" href="/assets/icon.svg" />
        ${['page.css', ...styles].map((name) => html`<link rel="stylesheet" href="/assets/${name}" nonce="${nonce}" />`)}
        ${libraries.map((name) => html`<script defer src="/assets/${name}"></script>`)}
        <script type="module" src="/assets/${script}"></script>
      </head>
      <body>
        <header class="bar">
          <span class="brand"><img src="/assets/icon.svg" alt="" width="22" height="22" />Trialgate</span>
          ${bar}
        </header>
        ${main}
      </body>
    </html>`;

export const pageRoute =
  (page: Page): Handler =>
  (_request, response) => {
    const nonce = randomBytes(16).toString('base64');
    send(response, 200, layout(page, nonce).markup, {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': contentSecurityPolicy(nonce),
      'cross-origin-opener-policy': 'same-origin',
      'referrer-policy': 'no-referrer',
    });
  };
