#!/usr/bin/env node
import { existsSync } from 'node:fs';

const main = new URL('../dist/cli/main.js', import.meta.url);
if (existsSync(main)) await import(main);
else {
  console.error(
    'Trialgate is not built. In a checkout, run `npm run build`. From a git URL, install it without --ignore-scripts.',
  );
  process.exitCode = 1;
}
