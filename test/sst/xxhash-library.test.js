import { expect, test } from 'vitest';
import { Arena } from '#dist/kernels/arena.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { blockChecksum, CHECKSUM_TYPES } from '#dist/sst/checksum.js';
import { libraryChecksum, prepareXxhashLibrary } from '#dist/sst/xxhash-library.js';
import { Random } from '../support/random.js';

// The last size is large enough that the instance is dropped and another is made.
const SIZES = [...Array(70).keys(), 4096, 65_535, 65_536, 300_000, 33 << 20];

test.for([
  ['without waiting', () => {}],
  ['through its own entry point', prepareXxhashLibrary],
])('the library, started %s, agrees with the kernels at any size, salt and offset', async ([, start]) => {
  const random = new Random(1);
  const arena = new Arena();
  const scratch = new Scratch(arena);
  await start();
  for (const size of SIZES) {
    for (const name of ['xxhash', 'xxhash64']) {
      const checksumType = CHECKSUM_TYPES.indexOf(name);
      const bytes = Buffer.alloc(size + 1, random.bytes(101));
      const salt = random.pick([undefined, 0, 0xffffffff, random.below(2 ** 32)]);
      const offset = random.pick([0, random.below(2 ** 32), 3 * 2 ** 32 + 0xffffffff]);
      const byKernel = blockChecksum(arena, checksumType, scratch.hold(bytes), size, salt, offset);
      expect(libraryChecksum({ checksumType, salt }, bytes, offset)).toBe(byKernel);
    }
  }
});

test.for(['none', 'crc32c', 'xxh3'])('the library has no opinion on %s', (name) => {
  expect(libraryChecksum({ checksumType: CHECKSUM_TYPES.indexOf(name) }, Buffer.of(0), 0)).toBeUndefined();
});
