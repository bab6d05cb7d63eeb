import { onTestFinished, vi } from 'vitest';

/** A spy that is restored after the test, because test files share a worker's modules. */
export function spyForTest(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}
