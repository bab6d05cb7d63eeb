import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

/** Collects the first scalar value for each key, at any depth. */
function collectScalars(data, found = {}) {
  for (const [key, value] of Object.entries(data ?? {})) {
    if (typeof value === 'object') collectScalars(value, found);
    else found[key] ??= value;
  }
  return found;
}

/** Runs a page's operations in order, each as the account named before it. Returns the number of steps. */
export async function followTutorial(trial, file, variables) {
  const steps = [
    ...readFileSync(file, 'utf8').matchAll(
      /^As `([\w-]+)`[^]*?```graphql\n([^]*?)```(?:\n\n```json\n([^]*?)```)?/gm,
    ),
  ];
  for (const [, username, operation, shown] of steps) {
    const data = await trial.as(username).query(operation, variables);
    expect(JSON.stringify(data)).not.toMatch(/"userErrors":\[\{|"[a-z]\w*":\{"\w+":null[,}]/);
    if (shown) expect(data).toEqual(JSON.parse(shown));
    Object.assign(variables, collectScalars(data));
  }
  return steps.length;
}
