// Loaded with --import before `trialgate serve`. It replaces one module with the file in builds/ that BENCH_BUILD names.
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const REPLACED_MODULES = {
  'no-guards': '/shield/protect.js',
  'stock-shield': '/shield/protect.js',
  'graphql-js': '/execution/execute.js',
};

if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, next) {
  const build = process.env.BENCH_BUILD;
  const replaced = specifier.endsWith(REPLACED_MODULES[build]);
  return next(replaced ? new URL(`builds/${build}.js`, import.meta.url).href : specifier, context);
}
