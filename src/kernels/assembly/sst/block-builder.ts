// Builds blocks in the format that `block.ts` describes, one after another in the same buffer. Every
// `restartInterval`th entry is a restart point. The builder does not compare keys, since meta blocks have orders of
// their own.

import { CHECKED } from '../boundary/checked';
import { registers } from '../boundary/registers';
import { TRAILER_SIZE } from '../keys/internal-key';
import { Bytes, putVarint, sharedLength, wildCopy } from '../memory/bytes';
import { isAllocated } from '../memory/checked-heap';
import { create, destroy } from '../memory/heap';

/** The most that an entry's three lengths and its trailer take. */
const MAX_OVERHEAD: u32 = 15 + TRAILER_SIZE;

@unmanaged
export class BlockBuilder {
  bytes: Bytes;
  restarts: Bytes;
  /** The last key that was added, without its trailer. It is kept when the block is finished. */
  lastKey: Bytes;
  restartInterval: u32;
  untilRestart: u32;

  @inline sharedWithLast(key: usize, keyLength: u32): u32 {
    return sharedLength(this.lastKey.at, key, min(this.lastKey.length, keyLength));
  }

  /** `common` must be `sharedWithLast` of the key. The trailer is left out if `trailerSize` is 0. */
  @inline add(
    key: usize,
    keyLength: u32,
    common: u32,
    trailer: u64,
    trailerSize: u32,
    value: usize,
    valueLength: u32,
  ): void {
    let shared = common;
    if (this.untilRestart === 0) {
      this.restarts.push<u32>(this.bytes.length);
      this.untilRestart = this.restartInterval;
      shared = 0;
    }
    this.untilRestart--;
    const unshared = keyLength - shared;
    let at = this.bytes.reserve(MAX_OVERHEAD + unshared + valueLength);
    at = putVarint(at, shared);
    at = putVarint(at, unshared + trailerSize);
    at = putVarint(at, valueLength);
    wildCopy(at, key + shared, unshared);
    store<u64>(at + unshared, trailer);
    at += unshared + trailerSize;
    wildCopy(at, value, valueLength);
    this.bytes.length = u32(at + valueLength - this.bytes.at);
    this.lastKey.assign(key, keyLength);
  }
}

/** Returns a builder of meta blocks, for the caller to destroy. */
export function blockBuilderCreate(restartInterval: u32): BlockBuilder {
  const builder = create<BlockBuilder>();
  builder.bytes = Bytes.create();
  builder.restarts = Bytes.create();
  builder.lastKey = Bytes.create();
  builder.restartInterval = restartInterval;
  return builder;
}

export function blockBuilderDestroy(builder: BlockBuilder): void {
  builder.bytes.destroy();
  builder.restarts.destroy();
  builder.lastKey.destroy();
  destroy(builder);
}

/** Adds an entry with the key exactly as given, and no trailer. */
export function blockBuilderAdd(
  builder: BlockBuilder,
  key: usize,
  keyLength: u32,
  value: usize,
  valueLength: u32,
): void {
  if (CHECKED) assert(isAllocated(builder), 'a block builder must not be used after it is freed');
  builder.add(key, keyLength, builder.sharedWithLast(key, keyLength), 0, 0, value, valueLength);
}

/**
 * Completes the block, points the registers `value` and `valueLength` at it, and starts another. The bytes are valid
 * until the next entry is added.
 */
export function blockBuilderFinish(builder: BlockBuilder): void {
  if (CHECKED) assert(isAllocated(builder), 'a block builder must not be used after it is freed');
  const bytes = builder.bytes;
  const restarts = builder.restarts;
  if (!restarts.length) restarts.push<u32>(0);
  bytes.append(restarts.at, restarts.length);
  bytes.push<u32>(restarts.length >> 2);
  registers.value = bytes.at;
  registers.valueLength = bytes.length;
  bytes.length = 0;
  restarts.length = 0;
  builder.untilRestart = 0;
}
