import { compareKeys } from '../format/key-order.js';
import { Side } from '../kernels/generated/constants.js';
import { contains, type KeyRange } from '../read/key-range.js';
import { type RowSource, Scan } from '../read/scan.js';
import type { FamilyOverlay, OwnWrite } from './family-overlay.js';

/**
 * Merges a transaction's own writes, as they were when the scan began, with a scan of its snapshot. RocksDB calls this
 * a BaseDeltaIterator. Only the part of the range that the scan has reached counts as read.
 */
export class OverlayScan implements RowSource {
  key: Buffer = Buffer.alloc(0);
  value: Buffer = this.key;
  readonly #overlay: FamilyOverlay;
  readonly #range: KeyRange;
  readonly #reverse: boolean;
  readonly #deleted: readonly KeyRange[];
  /** The transaction's writes that the scan has yet to reach. The next one is last, so that it can be popped. */
  readonly #own: OwnWrite[];
  readonly #stored: Scan;
  /** Whether the snapshot's scan is at a row that has not been used yet. */
  #hasStored = false;
  #left: number;
  #reached: Buffer | 'nothing' | 'the end' = 'nothing';

  constructor(overlay: FamilyOverlay, range: KeyRange, reverse: boolean, limit: number) {
    const { host, family, sequence } = overlay;
    this.#overlay = overlay;
    this.#range = range;
    this.#reverse = reverse;
    this.#left = limit;
    this.#deleted = overlay.deleted;
    this.#own = overlay.writesIn(range);
    if (!reverse) this.#own.reverse();
    this.#stored = new Scan(host.reader, family, sequence, range, { keysAsText: false, values: 'bytes' });
    this.#stored.start(undefined, reverse, Number.POSITIVE_INFINITY);
    overlay.noteScan(() => this.#covered());
  }

  next(): boolean {
    const { order } = this.#overlay.family.settings;
    const stored = this.#stored;
    while (this.#left > 0) {
      this.#hasStored ||= this.#nextStored();
      const own = this.#own.at(-1);
      if (!own && !this.#hasStored) {
        this.#reached = 'the end';
        break;
      }
      // This is below 0 if the transaction's write comes first, above 0 if the stored row does, and 0 if they have the
      // same key.
      const comparison =
        own && this.#hasStored
          ? compareKeys(order, own.key, stored.key as Buffer) * (this.#reverse ? -1 : 1)
          : own
            ? -1
            : 1;
      const under = comparison >= 0 ? (stored.value as Buffer) : undefined;
      const written = comparison <= 0 ? this.#own.pop() : undefined;
      const value = written ? this.#overlay.resultOf(written, under) : under;
      if (comparison >= 0) this.#hasStored = false;
      this.#reached = written?.key ?? (stored.key as Buffer);
      if (!value) continue;
      this.key = Buffer.from(this.#reached);
      this.value = value;
      this.#left--;
      return true;
    }
    return false;
  }

  close(): void {
    this.#stored.close();
  }

  #nextStored(): boolean {
    const { order } = this.#overlay.family.settings;
    const stored = this.#stored;
    while (stored.next()) if (!this.#deleted.some((range) => contains(order, range, stored.key as Buffer))) return true;
    return false;
  }

  #covered(): KeyRange | undefined {
    const [range, key] = [this.#range, this.#reached];
    if (typeof key === 'string') return key === 'the end' ? range : undefined;
    return this.#reverse
      ? { ...range, lower: { key, side: Side.Before } }
      : { ...range, upper: { key, side: Side.After } };
  }
}
