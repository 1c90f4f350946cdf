import { compareInternalKeys, type InternalKey, isExclusiveBound, Kind, MAX_SEQUENCE } from '../format/internal-key.js';
import { type KeyOrder, keySuccessor } from '../format/key-order.js';
import { AfterKey, clipTombstones, type RangeTombstone } from '../format/range-tombstones.js';
import type { Arena } from '../kernels/arena.js';
import type { SstMeta } from '../manifest/version-edit.js';

/** The range of internal keys and the range of sequences in an SST. */
export type SstBounds = Pick<SstMeta, 'smallest' | 'largest' | 'smallestSequence' | 'largestSequence'>;

/** Returns the internal key under which an SST stores a range tombstone. */
export function startKeyOf({ start, sequence }: RangeTombstone): InternalKey {
  return { user: start, sequence, kind: Kind.RangeDelete };
}

/** Returns a copy of the internal key that the last kernel call left in the registers. */
export function keyInRegisters(arena: Arena): InternalKey {
  const { key, keyLength, sequence, kind } = arena.registers;
  return { user: new Uint8Array(arena.slice(key, keyLength)), sequence, kind };
}

/**
 * Widens the bounds of an SST's point entries, if it has any, to include its range tombstones. Otherwise reads would
 * skip the SST for keys that only a tombstone covers, and deleted keys would come back. There must be an entry or a
 * tombstone.
 */
export function boundsWithTombstones(
  order: KeyOrder,
  entries: SstBounds | undefined,
  tombstones: readonly RangeTombstone[],
): SstBounds {
  const parts = tombstones.map(
    (tombstone): SstBounds => ({
      smallest: startKeyOf(tombstone),
      largest: { user: tombstone.end, sequence: MAX_SEQUENCE, kind: Kind.RangeDelete },
      smallestSequence: tombstone.sequence,
      largestSequence: tombstone.sequence,
    }),
  );
  const { smallest, largest, ...sequences } = parts.concat(entries ?? []).reduce((a, b) => ({
    smallest: (compareInternalKeys(order, a.smallest, b.smallest) <= 0 ? a : b).smallest,
    largest: (compareInternalKeys(order, a.largest, b.largest) >= 0 ? a : b).largest,
    smallestSequence: Math.min(a.smallestSequence, b.smallestSequence),
    largestSequence: Math.max(a.largestSequence, b.largestSequence),
  }));
  const copied = (key: InternalKey): InternalKey => ({ ...key, user: new Uint8Array(key.user) });
  return { smallest: copied(smallest), largest: copied(largest), ...sequences };
}

/**
 * Clips an SST's range tombstones to its bounds. RocksDB may store a whole tombstone in every SST that it overlaps, and
 * each copy applies only within its own SST's bounds.
 */
export function tombstonesWithin(
  tombstones: readonly RangeTombstone[],
  { smallest, largest }: SstMeta,
  order: KeyOrder,
): RangeTombstone[] {
  const afterLargest = order > 0 ? keySuccessor(largest.user) : new AfterKey(largest.user);
  const end = isExclusiveBound(largest) ? largest.user : afterLargest;
  return clipTombstones(order, tombstones, smallest.user, end);
}
