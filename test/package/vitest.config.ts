import { defineConfig } from 'vitest/config';

// Apart from the other tests, because these need the npm registry, and take minutes.
export default defineConfig({
  test: { include: ['test/package/*.test.ts'], testTimeout: 900_000, hookTimeout: 120_000 },
});
