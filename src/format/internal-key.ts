// An internal key identifies one entry: one write to a user key. Memtables and SSTs are sorted by internal key.
//
//   bytes   user key
//   u8      kind
//   u56     sequence, little-endian
//
// The last eight bytes are the trailer. Internal keys sort by user key, and then by trailer from highest to lowest, so
// that the newest entry of a user key comes first.

import { Kind, TRAILER_SIZE } from '../kernels/generated/constants.js';
import type { Malformed } from './byte-reader.js';
import { compareKeys, type KeyOrder } from './key-order.js';

export { Kind, TRAILER_SIZE };

/**
 * Stands for RocksDB's highest sequence, 2^56 - 1, which a JavaScript number cannot hold. Decoding rounds that value to
 * this one, and encoding turns it back. The sequences of real writes stay below 2^53.
 */
export const MAX_SEQUENCE = 2 ** 56;

export interface InternalKey {
  readonly user: Uint8Array;
  readonly sequence: number;
  readonly kind: number;
}

export function encodeInternalKey({ user, sequence, kind }: InternalKey): Buffer {
  const bytes = Buffer.alloc(user.length + TRAILER_SIZE, 0xff);
  bytes.set(user);
  bytes[user.length] = kind;
  if (sequence < MAX_SEQUENCE) {
    bytes.writeUInt32LE(sequence % 2 ** 32, user.length + 1);
    bytes.writeUIntLE(Math.floor(sequence / 2 ** 32), user.length + 5, 3);
  }
  return bytes;
}

/**
 * Decodes an internal key. The user key is copied, so that the result keeps no larger buffer alive and is cheap to send
 * to another thread.
 */
export function decodeInternalKey(bytes: Buffer, malformed: Malformed): InternalKey {
  const end = bytes.length - TRAILER_SIZE;
  if (end < 0) throw malformed('a key is shorter than its trailer');
  return {
    user: new Uint8Array(bytes.subarray(0, end)),
    sequence: bytes.readUInt32LE(end + 1) + bytes.readUIntLE(end + 5, 3) * 2 ** 32,
    kind: bytes[end] as number,
  };
}

export function compareInternalKeys(order: KeyOrder, a: InternalKey, b: InternalKey): number {
  return compareKeys(order, a.user, b.user) || b.sequence - a.sequence || b.kind - a.kind;
}

/**
 * Returns whether an SST's largest key only marks the exclusive end of a range tombstone, which RocksDB calls a
 * sentinel. The SST then holds nothing for that user key.
 */
export function isExclusiveBound(key: InternalKey): boolean {
  return key.sequence === MAX_SEQUENCE && key.kind === Kind.RangeDelete;
}
