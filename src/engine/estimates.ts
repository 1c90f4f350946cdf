// Estimates the bytes and keys in a range. An SST that lies wholly in the range is measured by its size and properties.
// For one that lies partly in it, up to SAMPLE entries are counted, and if there are more, its index gives the share.
// Memtables are counted exactly, by their trees. Range tombstones are not taken into account.

import { Kind } from '../format/internal-key.js';
import { type Bound, compareKeys } from '../format/key-order.js';
import type { Pointer } from '../kernels/arena.js';
import { Side } from '../kernels/generated/constants.js';
import { writeSources } from '../kernels/sources.js';
import { overlappingOnLevel } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { contains, type KeyRange } from '../read/key-range.js';
import type { Reader } from '../read/reader.js';
import type { Family } from '../state/family.js';

/** The most entries that are read from one SST. */
const SAMPLE = 512;
const EVERYTHING: KeyRange = { lower: undefined, upper: undefined, prefix: undefined };

interface Count {
  entries: number;
  /** The number of keys that these entries add, less the number that they delete from older SSTs and memtables. */
  keys: number;
}

interface Tally extends Count {
  /** The key at which counting stopped, if the limit on entries was reached. */
  stoppedAt?: Buffer;
}

/** Estimates the bytes of a range: its share of the SST files, and its keys and values in the memtables. */
export function approximateSize(reader: Reader, family: Family, range: KeyRange): number {
  const estimate = new Estimate(reader, family, range);
  return estimate.sum('bytes', (sst) => sst.size * estimate.partOf(sst).share);
}

/**
 * Estimates the keys of a range. A key counts once for each SST or memtable that it was put in, and each delete takes
 * one off.
 */
export function approximateCount(reader: Reader, family: Family, range: KeyRange): number {
  const estimate = new Estimate(reader, family, range);
  return estimate.sum('keys', (sst) => {
    const { share, keys } = estimate.partOf(sst);
    return keys ?? share * estimate.countOf(sst).keys;
  });
}

class Estimate {
  readonly #reader: Reader;
  readonly #family: Family;
  readonly #range: KeyRange;

  constructor(reader: Reader, family: Family, range: KeyRange) {
    this.#reader = reader;
    this.#family = family;
    this.#range = range;
  }

  sum(unit: 'bytes' | 'keys', ofSst: (sst: SstMeta) => number): number {
    const { active, immutable, ssts, settings } = this.#family;
    const { lower, upper } = this.#range;
    let sum = 0;
    for (const { pointer } of [active, ...immutable]) {
      sum += this.#ofMemtable(pointer, unit === 'bytes');
    }
    const bounds = { start: lower?.key, end: upper?.key };
    for (const sst of ssts.levels.flatMap((_, depth) =>
      overlappingOnLevel(settings.order, ssts.levels, depth, bounds),
    )) {
      if (lower && compareKeys(settings.order, sst.largest.user, lower.key) < lower.side) continue;
      if (upper && compareKeys(settings.order, sst.smallest.user, upper.key) >= upper.side) continue;
      sum += ofSst(sst);
    }
    return Math.max(0, Math.round(sum));
  }

  /**
   * Returns the share of an SST that is in the range, from 0 to 1, with the number of keys there if they were all
   * counted.
   */
  partOf(sst: SstMeta): { readonly share: number; readonly keys?: number } {
    const { ssts } = this.#reader.store;
    const { lower, upper } = this.#range;
    const [hasFirst, hasLast] = [sst.smallest, sst.largest].map(({ user }) =>
      contains(this.#family.settings.order, this.#range, user),
    );
    if (hasFirst && hasLast) return { share: 1 };
    const { entries, keys, stoppedAt } = this.#sample(sst, this.#range);
    const seen = entries / Math.max(this.countOf(sst).entries, entries, 1);
    if (!stoppedAt) return { share: seen, keys };
    const dataSize = ssts.propertiesOf(sst.number).dataSize || sst.size;
    const start = lower && !hasFirst ? ssts.approximateOffset(sst.number, lower.key) : 0;
    const end = upper && !hasLast ? ssts.approximateOffset(sst.number, upper.key) : dataSize;
    return { share: Math.min(1, Math.max(seen, (end - start) / dataSize)) };
  }

  /**
   * Returns the counts of a whole SST. LevelDB's SSTs record none, so theirs are scaled up from their first entries.
   */
  countOf(sst: SstMeta): Count {
    const { ssts } = this.#reader.store;
    const { entries, deletions, rangeDeletions } = ssts.propertiesOf(sst.number);
    const points = entries - rangeDeletions;
    if (entries > 0) return { entries: points, keys: points - 2 * (deletions - rangeDeletions) };
    const first = this.#sample(sst, EVERYTHING);
    const offset = first.stoppedAt && ssts.approximateOffset(sst.number, first.stoppedAt);
    const scale = offset ? sst.size / offset : 1;
    return { entries: scale * first.entries, keys: scale * first.keys };
  }

  #ofMemtable(memtable: Pointer, inBytes: boolean): number {
    const { store, scratch } = this.#reader;
    const { kernels } = store.arena;
    const { lower, upper } = this.#range;
    const { order } = this.#family.settings;
    if (lower && upper && (compareKeys(order, lower.key, upper.key) || lower.side - upper.side) >= 0) return 0;
    const before = ({ key, side }: Bound): number =>
      kernels.memtableTally(memtable, scratch.hold(key), key.length, side, inBytes);
    const upToEnd = upper ? before(upper) : kernels.memtableTally(memtable, 0, 0, Side.None, inBytes);
    return upToEnd - (lower ? before(lower) : 0);
  }

  #sample(sst: SstMeta, range: KeyRange): Tally {
    const { ssts } = this.#reader.store;
    const pointer = ssts.retain(sst, this.#family.settings.order);
    try {
      return this.#tally(pointer, range);
    } finally {
      ssts.release(sst.number);
    }
  }

  #tally(sst: Pointer, { lower, upper }: KeyRange): Tally {
    const { store, scratch } = this.#reader;
    const { arena } = store;
    const { kernels, registers } = arena;
    const { order } = this.#family.settings;
    const tally: Tally = { entries: 0, keys: 0 };
    const sources = writeSources(arena, order, [{ ssts: [sst] }]);
    this.#reader.takeIterator(undefined);
    try {
      kernels.iteratorPrepare(order, false);
      if (lower) kernels.iteratorSetStart(scratch.hold(lower.key), lower.key.length, lower.side);
      kernels.iteratorSeek(sources, false);
      let wasDelete = false;
      for (let found = kernels.iteratorCurrent(); found; found = kernels.iteratorNext()) {
        const { key, keyLength, kind, sameKey } = registers;
        if (upper && compareKeys(order, arena.slice(key, keyLength), upper.key) >= upper.side) break;
        if (tally.entries === SAMPLE) return { ...tally, stoppedAt: Buffer.from(arena.slice(key, keyLength)) };
        const isDelete = kind === Kind.Delete || kind === Kind.SingleDelete;
        // A key adds one if its newest entry is not a delete, and takes one from older sources if its oldest entry is.
        if (sameKey ? wasDelete : !isDelete) tally.keys++;
        if (isDelete) tally.keys--;
        wasDelete = isDelete;
        tally.entries++;
      }
      return tally;
    } finally {
      kernels.iteratorRelease();
      arena.free(sources);
    }
  }
}
