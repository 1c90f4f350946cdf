import { defineConfig } from 'vitest/config';
import { CHECKED_ENVIRONMENT } from './scripts/kernels/checked.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // Tests run the built package as Node loads it, so the caller's thread and the workers run the same files.
    server: { deps: { external: [/\/dist\//] } },
    env: CHECKED_ENVIRONMENT,
    // By default one core is left idle, which on two cores doubles the time.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
