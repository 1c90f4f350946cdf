import { expect, test } from 'vitest';
import { assert } from '#dist/util/assert.js';
import { ShaleError } from '#dist/util/errors.js';
import { failureOf } from '../support/databases.js';

test('an assertion that holds does nothing', () => {
  expect(() => assert(1, 'keys rise')).not.toThrow();
});

test('one that fails names the invariant, and is not taken for damage or for a mistake of the caller', async () => {
  const error = await failureOf(() => assert(0, 'keys rise'));
  expect(error.message).toBe("shaledb's assertion failed: keys rise");
  expect(error).not.toBeInstanceOf(ShaleError);
});
