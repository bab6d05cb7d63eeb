import { defineConfig } from 'vitest/config';
import main from '../../vitest.config.js';

// Apart from the other tests, because these take minutes. One file runs at a time, so that none starves another.
export default defineConfig({
  ...main,
  test: {
    include: ['test/faults/*.test.ts'],
    fileParallelism: false,
    reporters: ['verbose'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
