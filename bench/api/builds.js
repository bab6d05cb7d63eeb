// Loaded with --import before `trialgate serve`, this swaps the module that enforces the guards for BENCH_GUARDS.
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, next) {
  const swapped = specifier.endsWith('/shield/protect.js');
  return next(
    swapped ? new URL(`guards/${process.env.BENCH_GUARDS}.js`, import.meta.url).href : specifier,
    context,
  );
}
