// A second opinion on LZ4 blocks, from lz4-wasm-nodejs. The kernels both write and read LZ4, so a mistake that they
// make in both directions is invisible to them. A decoder that shares no code with them sees it.
//
// The library is asked only about blocks that the kernel has already accepted. On its own it would allocate whatever
// size a damaged block claims, and it accepts some malformed blocks, such as one with a match at distance 0.

import { reserving } from '../kernels/address-space.js';
import { reclaim } from '../kernels/reclaim.js';
import { builtin } from '../util/builtin.js';
import { asShaleError } from '../util/errors.js';
import { loadInstalled, resolveInstalled } from '../util/installed.js';
import { embeddedLz4 } from './libraries.cjs';

/** The library takes a block with the size of its content in front, as a 32-bit number. */
const SIZE_PREFIX = 4;
/** A WebAssembly memory never shrinks, so the instance that has decoded a block above this size is dropped. */
const MAX_SIZE_TO_KEEP_INSTANCE = 8 << 20;

interface Lz4 {
  /** Throws a string if the block is malformed. */
  decompress(sizeAndBlock: Uint8Array): Uint8Array;
}

let cached: Lz4 | undefined;

function instantiate(): Lz4 {
  const file = resolveInstalled('lz4-wasm-nodejs');
  if (file) return loadInstalled(file) as Lz4;
  // The library reads its WebAssembly from the disk, so the embedded copy runs with an `fs` that returns those bytes.
  const { source, binary } = embeddedLz4();
  const modules: Record<string, object> = {
    fs: { readFileSync: () => Buffer.from(binary, 'base64') },
    path: { join: () => '' },
    util: { TextDecoder },
  };
  const library = { exports: {} };
  const run = builtin('node:vm').compileFunction(source, ['module', 'require', '__dirname']);
  run(library, (name: string) => modules[name], '');
  return library.exports as Lz4;
}

/** Returns whether the library decodes an LZ4 block, which has no dictionary, to exactly the `expected` bytes. */
export function libraryDecodesTo(block: Uint8Array, expected: Uint8Array): boolean {
  const library = cached ?? reserving('lz4-wasm', instantiate);
  cached = expected.length > MAX_SIZE_TO_KEEP_INSTANCE ? undefined : library;
  if (!cached) reclaim(library);
  const input = Buffer.allocUnsafe(SIZE_PREFIX + block.length);
  input.writeUInt32LE(expected.length);
  input.set(block, SIZE_PREFIX);
  try {
    return Buffer.compare(library.decompress(input), expected) === 0;
  } catch (error) {
    if (typeof error === 'string') return false;
    // A trap, as when memory runs out, leaves the instance unusable. It is no verdict, so repair must not act on it.
    cached = undefined;
    throw asShaleError(error, 'IO', 'checking a block with lz4-wasm');
  }
}
