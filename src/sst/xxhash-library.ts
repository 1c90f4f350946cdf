// A second opinion on xxHash32 and xxHash64 block checksums, from xxhash-wasm. The kernels both write and check those
// checksums, so a wrong hash would pass with them and fail in RocksDB. A library that shares no code with them sees it.

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { embeddedXxhash, loadXxhash, type Xxhash } from '../compression/libraries.cjs';
import { outOfAddressSpace, reserving } from '../kernels/address-space.js';
import { reclaim } from '../kernels/reclaim.js';
import { resolveInstalled } from '../util/installed.js';
import { CHECKSUM_TYPES } from './checksum.js';
import type { Footer } from './footer.js';

const PAGE_SIZE = 1 << 16;
/** A WebAssembly memory never shrinks, so the instance that has hashed a block above this size is dropped. */
const MAX_SIZE_TO_KEEP_INSTANCE = 8 << 20;

interface XxhashExports {
  readonly mem: WebAssembly.Memory;
  xxh32(at: number, length: number, seed: number): number;
  xxh64(at: number, length: number, seed: bigint): bigint;
}

let cached: Xxhash | undefined;
let isPrepared = false;

/** Starts the library through its own entry point, which is asynchronous. A caller that can wait does this first. */
export async function prepareXxhashLibrary(): Promise<void> {
  if (isPrepared) return;
  cached = await loadXxhash().catch((error) => {
    throw error instanceof RangeError ? outOfAddressSpace('xxhash-wasm', error) : error;
  });
  isPrepared = true;
}

/** Binds the same WebAssembly without that entry point, for callers that cannot wait, such as `SstReader`. */
function instantiateSync(): Xxhash {
  const main = resolveInstalled('xxhash-wasm');
  const binary = main
    ? readFileSync(path.join(main, '../../workerd/xxhash.wasm'))
    : Buffer.from(embeddedXxhash(), 'base64');
  const { mem, xxh32, xxh64 } = new WebAssembly.Instance(new WebAssembly.Module(binary), {}).exports as XxhashExports;
  const copyIn = (bytes: Uint8Array): number => {
    const missing = bytes.length - mem.buffer.byteLength;
    if (missing > 0) mem.grow(Math.ceil(missing / PAGE_SIZE));
    new Uint8Array(mem.buffer).set(bytes);
    return bytes.length;
  };
  return { h32Raw: (bytes) => xxh32(0, copyIn(bytes), 0), h64Raw: (bytes) => xxh64(0, copyIn(bytes), 0n) };
}

/**
 * Returns the checksum that the library computes for the block at `offset`, or undefined if the SST uses another kind
 * of checksum. `blockAndType` is the stored block followed by its compression type, as the checksum covers them.
 */
export function libraryChecksum(footer: Footer, blockAndType: Uint8Array, offset: number): number | undefined {
  const type = CHECKSUM_TYPES[footer.checksumType];
  if (type !== 'xxhash' && type !== 'xxhash64') return undefined;
  const library = cached ?? reserving('xxhash-wasm', instantiateSync);
  cached = blockAndType.length > MAX_SIZE_TO_KEEP_INSTANCE ? undefined : library;
  if (!cached) reclaim(library);
  const hash = type === 'xxhash' ? library.h32Raw(blockAndType) : Number(library.h64Raw(blockAndType) & 0xffffffffn);
  // From format version 6, the file's salt and the two halves of the block's offset are mixed in.
  const context = footer.salt ? footer.salt ^ ((offset % 2 ** 32) + Math.floor(offset / 2 ** 32)) : 0;
  return (hash + context) >>> 0;
}
