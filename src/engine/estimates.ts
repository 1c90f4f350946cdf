// How much a range of keys holds, from the tables' indexes and properties. Memtables, and the parts of tables that are
// too small for an index to measure, are walked. Range tombstones are not taken into account.

import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import { type Source, writeSources } from '../kernels/sources.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { type Cut, contains, type KeyRange } from '../read/key-range.js';
import type { Reader } from '../read/reader.js';
import type { Family } from '../state/family.js';

/** The most entries that are read from one table. */
const SAMPLE = 512;
const EVERYTHING: KeyRange = { lower: undefined, upper: undefined, prefix: undefined };

interface Count {
  entries: number;
  /** The keys that it adds, less those that it takes from older sources. */
  keys: number;
}

interface Tally extends Count {
  bytes: number;
  /** The key at which the limit was reached, if it was. */
  stoppedAt?: Buffer;
}

/** Bytes of table files, and of keys and values in memtables. */
export function approximateSize(reader: Reader, family: Family, range: KeyRange): number {
  const estimate = new Estimate(reader, family, range);
  return estimate.sum(
    ({ bytes }) => bytes,
    (sst) => sst.size * estimate.partOf(sst).share,
  );
}

/** A key counts once for each table or memtable that it was put in, and each delete takes one off. */
export function approximateCount(reader: Reader, family: Family, range: KeyRange): number {
  const estimate = new Estimate(reader, family, range);
  return estimate.sum(
    ({ keys }) => keys,
    (sst) => {
      const { share, keys } = estimate.partOf(sst);
      return keys ?? share * estimate.countOf(sst).keys;
    },
  );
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

  sum(ofMemtable: (tally: Tally) => number, ofSst: (sst: SstMeta) => number): number {
    const { active, immutable, ssts, settings } = this.#family;
    const { lower, upper } = this.#range;
    let sum = 0;
    for (const { pointer } of [active, ...immutable]) {
      sum += ofMemtable(this.#walk({ memtable: pointer }, this.#range, Number.POSITIVE_INFINITY));
    }
    for (const sst of ssts.levels.flat()) {
      if (lower && compareKeys(settings.order, sst.largest.user, lower.key) < lower.bias) continue;
      if (upper && compareKeys(settings.order, sst.smallest.user, upper.key) >= upper.bias) continue;
      sum += ofSst(sst);
    }
    return Math.max(0, Math.round(sum));
  }

  /** How much of a table is in the range, from 0 to 1, with its keys if they were counted. */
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

  /** LevelDB's tables record no counts, so theirs are scaled up from their first entries. */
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

  #sample(sst: SstMeta, range: KeyRange): Tally {
    const { ssts } = this.#reader.store;
    const pointer = ssts.retain(sst, this.#family.settings.order);
    try {
      return this.#walk({ ssts: [pointer] }, range, SAMPLE);
    } finally {
      ssts.release(sst.number);
    }
  }

  #walk(source: Exclude<Source, 'stream'>, { lower, upper }: KeyRange, limit: number): Tally {
    const { store, scratch } = this.#reader;
    const { arena } = store;
    const { kernels, registers } = arena;
    const { order } = this.#family.settings;
    const tally: Tally = { entries: 0, keys: 0, bytes: 0 };
    const view = writeSources(arena, order, [source]);
    // A scan that had the walk seeks again.
    this.#reader.walker = undefined;
    const seek = (cut: Cut | undefined): number => {
      kernels.iteratorPrepare(order, false);
      if (cut) kernels.iteratorSetStart(scratch.hold(cut.key), cut.key.length, cut.bias);
      kernels.iteratorSeek(view, false);
      return kernels.iteratorCurrent();
    };
    try {
      // A memtable's keys stay where they are, so an address marks the end faster than comparing would.
      const end = upper && 'memtable' in source ? seek(upper) && registers.key : undefined;
      let wasDelete = false;
      for (let found = seek(lower); found && registers.key !== end; found = kernels.iteratorNext()) {
        const { key, keyLength, valueLength, kind, sameKey } = registers;
        const mayBePast = upper && (end === undefined || tally.entries === 0);
        if (mayBePast && compareKeys(order, arena.slice(key, keyLength), upper.key) >= upper.bias) break;
        if (tally.entries === limit) return { ...tally, stoppedAt: Buffer.from(arena.slice(key, keyLength)) };
        const isDelete = kind === Kind.Delete || kind === Kind.SingleDelete;
        // A key is added if its newest entry is no delete, and taken from older sources if its oldest is one.
        if (sameKey ? wasDelete : !isDelete) tally.keys++;
        if (isDelete) tally.keys--;
        wasDelete = isDelete;
        tally.entries++;
        tally.bytes += keyLength + valueLength;
      }
      return tally;
    } finally {
      kernels.iteratorRelease();
      arena.free(view);
    }
  }
}
