// A batch is its first sequence in 64 bits, a count in 32, and entries. An entry is a tag, a family's id unless that is
// 0, a length-prefixed key and, unless it is a delete, a length-prefixed value. Each entry takes the next sequence.

import { putVarint, varintLength } from '../format/byte-writer.js';
import { Kind } from '../format/internal-key.js';
import { type Data, writeUtf8 } from '../format/text.js';

export const BATCH_HEADER_SIZE = 12;
/** A tag, a family's id and two lengths. */
export const MAX_ENTRY_OVERHEAD = 16;

/** Carries bytes for whoever reads the log. It is not counted, and changes nothing. */
export const LOG_DATA_TAG = 0x03;

/** In the default family an entry's tag is its kind. These are the tags for other families. */
export const FAMILY_TAGS: Readonly<Record<number, number>> = {
  [Kind.Delete]: 0x04,
  [Kind.Put]: 0x05,
  [Kind.Merge]: 0x06,
  [Kind.SingleDelete]: 0x08,
  [Kind.RangeDelete]: 0x0e,
  [Kind.TimedPut]: 0x19,
};

/** No family ever gets this id. A write to it changes nothing, and takes a sequence as the original did. */
export const NO_FAMILY = 2 ** 31 - 1;

export function hasValue(kind: number): boolean {
  return kind !== Kind.Delete && kind !== Kind.SingleDelete;
}

export function putHeader(view: DataView, at: number, sequence: number, count: number): void {
  view.setUint32(at, sequence % 2 ** 32, true);
  view.setUint32(at + 4, sequence / 2 ** 32, true);
  view.setUint32(at + 8, count, true);
}

/** Writes what comes before an entry's key, and returns the position after it. */
export function putTag(bytes: Buffer, at: number, family: number, kind: number): number {
  bytes[at] = family === 0 ? kind : (FAMILY_TAGS[kind] as number);
  return family === 0 ? at + 1 : putVarint(bytes, at + 1, family);
}

/** Writes a key or a value, and returns the position after it. */
export function putLengthPrefixed(bytes: Buffer, at: number, data: Data): number {
  const start = putVarint(bytes, at, data.length);
  if (typeof data !== 'string') {
    bytes.set(data, start);
    return start + data.length;
  }
  // Most text is ASCII, whose length was written above.
  const size = writeUtf8(bytes, data, start);
  if (size === data.length) return start + size;
  bytes.copyWithin(at + varintLength(size), start, start + size);
  return putVarint(bytes, at, size) + size;
}
