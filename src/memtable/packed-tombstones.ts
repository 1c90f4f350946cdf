// A memtable's range tombstones in three arrays, for the message that asks another thread to flush it. Cloning an
// object and two buffers for each tombstone would take longer than all the rest of the flush.

import type { RangeTombstone } from '../format/range-tombstones.js';

export interface PackedTombstones {
  /** The start and the end of each tombstone, back to back. */
  readonly keys: Uint8Array;
  readonly keyLengths: Uint32Array;
  readonly sequences: Float64Array;
}

export function packTombstones(tombstones: readonly RangeTombstone[]): PackedTombstones {
  const keys = new Uint8Array(tombstones.reduce((sum, { start, end }) => sum + start.length + end.length, 0));
  const keyLengths = new Uint32Array(2 * tombstones.length);
  const sequences = new Float64Array(tombstones.length);
  let offset = 0;
  for (const [at, { start, end, sequence }] of tombstones.entries()) {
    keys.set(start, offset);
    keys.set(end, offset + start.length);
    offset += start.length + end.length;
    keyLengths[2 * at] = start.length;
    keyLengths[2 * at + 1] = end.length;
    sequences[at] = sequence;
  }
  return { keys, keyLengths, sequences };
}

/** The keys of the result are views of `keys`. */
export function unpackTombstones({ keys, keyLengths, sequences }: PackedTombstones): RangeTombstone[] {
  let [offset, at] = [0, 0];
  const nextKey = (): Uint8Array => {
    const first = offset;
    offset += keyLengths[at++] as number;
    return keys.subarray(first, offset);
  };
  return Array.from(sequences, (sequence) => ({ start: nextKey(), end: nextKey(), sequence }));
}
