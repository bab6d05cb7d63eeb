import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';

function findChromium() {
  const paths = process.env.PATH.split(delimiter).flatMap((folder) =>
    ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
  );
  const path = paths.find(existsSync);
  if (!path) throw new Error('The browser tests need `chromium` on PATH.');
  return path;
}

/**
 * Starts Chromium for a test file, and returns a function that opens a page. The calling test fails on a console
 * error, an uncaught exception, a Content-Security-Policy violation or a request to another origin.
 */
export async function browserForFile() {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
    ],
  });
  afterAll(() => browser.close());

  return async function openPage(url, options = {}) {
    const page = await browser.newPage({ viewport: { width: 1360, height: 860 }, ...options });
    const errors = [];
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.message));
    await page.route(
      ({ origin }) => origin !== new URL(url).origin,
      (route) => {
        errors.push(`A request to ${route.request().url()}`);
        return route.abort();
      },
    );
    await page.addInitScript(() => {
      addEventListener('securitypolicyviolation', (event) =>
        console.error(`CSP: ${event.violatedDirective}`),
      );
    });
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const screenshot = (page, name) => page.screenshot({ path: `screenshots/${name}.png` });

/** `expect.poll`, with a timeout that is long enough for a busy machine. */
export const eventually = (read) => expect.poll(read, { timeout: 20_000 });
