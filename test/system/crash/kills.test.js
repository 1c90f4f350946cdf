import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { needsRocksDbTools } from '../../support/rocksdb-tools.js';
import { killRepeatedly } from '../../support/simulation/kills.js';

test('kill -9 under load loses no acknowledged batch', async () => {
  expect((await killRepeatedly(temporaryDirectory(), 1, 2, 0)).batches).toBeGreaterThanOrEqual(100);
});

test('ldb recovers what a killed process left', async (context) => {
  needsRocksDbTools(context);
  expect((await killRepeatedly(temporaryDirectory(), 2, 1, 1)).batches).toBeGreaterThanOrEqual(100);
});
