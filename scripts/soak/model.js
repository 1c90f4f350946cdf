// What the soak's rows should be. A value follows from its key and a version, so the model holds one integer for each
// key.

import assert from 'node:assert/strict';
import { Random } from '../../test/support/random.js';

export const KEYS = 20_000;
/** One key in this many has values of up to MAX_LARGE_SIZE. */
const LARGE_EVERY = 2000;
const MAX_LARGE_SIZE = 4 << 20;
const MAX_SIZE = 2000;
const ABSENT = 0;
/** Every value is a slice of this text. Its letters are few, so that it compresses as real rows do. */
const random = new Random(1);
const TEXT = Buffer.alloc(2 * MAX_LARGE_SIZE).map(() => 97 + random.below(4));

export const keyOf = (number) => `key${String(number).padStart(12, '0')}`;

export function valueFor(number, version) {
  if (version === ABSENT) return undefined;
  const hash = Math.imul(number + Math.imul(version, 0x9e3779b1), 0x85ebca6b) >>> 0;
  const start = hash % MAX_LARGE_SIZE;
  return TEXT.subarray(start, start + ((hash >>> 8) % (number % LARGE_EVERY === 0 ? MAX_LARGE_SIZE : MAX_SIZE)));
}

/** The rows of one family at one moment. */
export class Model {
  #versions = new Int32Array(KEYS);
  #lastVersion = ABSENT;

  copy() {
    const copy = new Model();
    copy.#versions = this.#versions.slice();
    return copy;
  }

  get(number) {
    return valueFor(number, this.#versions[number]);
  }

  /** Gives a key a new value, and returns it. */
  put(number) {
    this.#versions[number] = ++this.#lastVersion;
    return this.get(number);
  }

  deleteRange(start, end) {
    this.#versions.fill(ABSENT, start, end);
  }

  checkValue(number, found) {
    const expected = this.get(number);
    assert.ok(expected ? found?.equals(expected) : found === undefined, `${keyOf(number)} has a wrong value`);
  }

  /** Checks that `entries` gives exactly the rows from `start` up to `end`. */
  checkRows(entries, start, end, reverse = false) {
    const numbers = [];
    for (let number = start; number < end; number++) if (this.#versions[number] !== ABSENT) numbers.push(number);
    if (!reverse) numbers.reverse();
    for (const [key, value] of entries) {
      const number = numbers.pop();
      assert.equal(String(key), keyOf(number));
      this.checkValue(number, value);
    }
    assert.deepEqual(numbers, [], 'a scan ended early');
  }
}
