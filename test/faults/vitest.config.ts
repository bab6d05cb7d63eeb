import { defineConfig } from 'vitest/config';
import main from '../../vitest.config.js';

// These tests run separately because they take minutes. One file runs at a time, so that none starves another.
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
