// The format of a write batch, which is the payload of one WAL record.
//
//   u64       sequence of the first entry; each further entry takes the next
//   u32       number of entries
//   entries
//
// An entry is:
//
//   u8        tag: the entry's `Kind` in the default column family, and otherwise one of FAMILY_TAGS
//   varint    column family's id, only with one of FAMILY_TAGS
//   varint    key length
//   bytes     key, or the start of a range delete
//   varint    value length, absent for a delete or a single delete
//   bytes     value, or the end of a range delete; a timed put's value ends in a u64 write time
//
// Two more items may stand among the entries. They are not counted and take no sequence:
//
//   log data  u8 0x03 | varint length | bytes
//   no-op     u8 0x0d

import { putVarint, varintLength } from '../format/byte-writer.js';
import { Kind } from '../format/internal-key.js';
import { type Data, writeUtf8 } from '../format/text.js';

export const BATCH_HEADER_SIZE = 12;
/** The most bytes that an entry's tag, column family id and two lengths can take. */
export const MAX_ENTRY_OVERHEAD = 16;

/** The tag of RocksDB's `PutLogData`, which carries bytes for readers of the WAL and changes no key. */
export const LOG_DATA_TAG = 0x03;

/** The tag of each kind of entry in a column family other than the default one. */
export const FAMILY_TAGS: Readonly<Record<number, number>> = {
  [Kind.Delete]: 0x04,
  [Kind.Put]: 0x05,
  [Kind.Merge]: 0x06,
  [Kind.SingleDelete]: 0x08,
  [Kind.RangeDelete]: 0x0e,
  [Kind.TimedPut]: 0x19,
};

/**
 * An id that no column family ever gets. An entry for it takes a sequence and changes nothing, so a replica can use it
 * in place of a write that it skips and still number later writes as the source did.
 */
export const NO_FAMILY = 2 ** 31 - 1;

export function hasValue(kind: number): boolean {
  return kind !== Kind.Delete && kind !== Kind.SingleDelete;
}

/** Writes a batch's header at `at`. */
export function putHeader(view: DataView, at: number, sequence: number, count: number): void {
  view.setUint32(at, sequence % 2 ** 32, true);
  view.setUint32(at + 4, sequence / 2 ** 32, true);
  view.setUint32(at + 8, count, true);
}

/** Writes an entry's tag and, unless it is 0, the column family's id. Returns the position after them. */
export function putTag(bytes: Buffer, at: number, family: number, kind: number): number {
  bytes[at] = family === 0 ? kind : (FAMILY_TAGS[kind] as number);
  return family === 0 ? at + 1 : putVarint(bytes, at + 1, family);
}

/** Writes a key or a value with its length, and returns the position after it. The caller must have made room. */
export function putLengthPrefixed(bytes: Buffer, at: number, data: Data): number {
  const start = putVarint(bytes, at, data.length);
  if (typeof data !== 'string') {
    bytes.set(data, start);
    return start + data.length;
  }
  // The length written above is right for ASCII, which most text is. Other text is longer, and may have to move.
  const size = writeUtf8(bytes, data, start);
  if (size === data.length) return start + size;
  bytes.copyWithin(at + varintLength(size), start, start + size);
  return putVarint(bytes, at, size) + size;
}
