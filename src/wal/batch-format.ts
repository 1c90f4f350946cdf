// A batch is its first sequence in 64 bits, a count in 32, and entries. An entry is a tag, a family's id unless that is
// 0, a length-prefixed key and, unless it is a delete, a length-prefixed value. Each entry takes the next sequence.

import { Kind } from '../format/internal-key.js';

export const BATCH_HEADER_SIZE = 12;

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
