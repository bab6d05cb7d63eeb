import { defineConfig } from 'vitest/config';

// These tests run separately, because they need the npm registry and take minutes.
export default defineConfig({
  test: { include: ['test/package/*.test.ts'], testTimeout: 900_000, hookTimeout: 120_000 },
});
