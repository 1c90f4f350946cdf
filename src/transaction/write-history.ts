import { Kind } from '../format/internal-key.js';
import { compareKeys, type KeyOrder } from '../format/key-order.js';
import type { Data } from '../format/text.js';
import { contains, type KeyRange, keyRange, rangesOverlap } from '../read/key-range.js';
import { assert } from '../util/assert.js';
import type { WriteBatch } from '../wal/write-batch.js';
import type { WriteObserver, Writer } from '../write/writer.js';

/**
 * Past this size, the older half of the writes is forgotten. A transaction that began before them counts as in
 * conflict.
 */
const MAX_BYTES = 64 << 20;
const WRITE_OVERHEAD = 128;

interface Write {
  readonly ordinal: number;
  readonly family: number;
  /** The family's id and the key in one string, which is the write's key in `#latest`. */
  readonly id: string;
  readonly key: Buffer;
  /** The end of a range delete. It is undefined for a write of one key, and null if the whole family changed. */
  readonly end: Buffer | null | undefined;
}

/** The keys and ranges that a transaction has read in one family. */
export interface ReadSet {
  readonly family: number;
  readonly order: KeyOrder;
  /** The keys that were read, by their bytes as latin1. */
  readonly keys: ReadonlyMap<string, Buffer>;
  readonly ranges: readonly KeyRange[];
}

/**
 * Remembers the keys written since the oldest running transaction began, to check transactions for conflicts. It
 * observes the writer only while a transaction runs, so it costs nothing otherwise.
 *
 * Writes are recorded when they are queued, before they have a sequence. So each gets an ordinal instead, which counts
 * up in the order that the writes will apply. `#writes` holds exactly those from `#forgotten + 1` to `#ordinal`.
 */
export class WriteHistory implements WriteObserver {
  readonly #writer: Writer;
  /** The ordinals at which running transactions began, in rising order, each with the number of transactions. */
  readonly #starts = new Map<number, number>();
  /** The ordinal of the last write to each single key. */
  readonly #latest = new Map<string, number>();
  readonly #writes: Write[] = [];
  /** The part of `#writes` that covers a range or a whole family. */
  #rangeWrites: Write[] = [];
  #bytes = 0;
  #ordinal = 0;
  /** The ordinal of the last write that is visible to reads. Later ones are still queued. */
  #visible = 0;
  #forgotten = 0;

  constructor(writer: Writer) {
    this.#writer = writer;
  }

  /**
   * Registers a transaction, and returns the ordinal of the last write that a snapshot taken now sees. The caller must
   * pass that to `leave` when the transaction ends.
   */
  enter(): number {
    if (this.#starts.size === 0) {
      this.#visible = this.#ordinal;
      this.#writer.observe(this);
    }
    this.#starts.set(this.#visible, (this.#starts.get(this.#visible) ?? 0) + 1);
    return this.#visible;
  }

  leave(start: number): void {
    const count = this.#starts.get(start);
    assert(count !== undefined, 'a transaction leaves the write history once, at the ordinal where it entered');
    if (count > 1) this.#starts.set(start, count - 1);
    else this.#starts.delete(start);
    const [oldest] = this.#starts.keys();
    if (oldest === undefined) this.#writer.observe(undefined);
    // Writes are forgotten only once at least half of them can go, which keeps the cost in proportion to their number.
    const middle = this.#writes[this.#writes.length >> 1];
    if (middle && middle.ordinal <= (oldest ?? this.#ordinal)) this.#forgetUpTo(oldest ?? this.#ordinal);
  }

  /** Returns whether a write after the ordinal `start`, committed or still queued, touches what was read. */
  conflicts(start: number, { family, order, keys, ranges }: ReadSet): boolean {
    if (keys.size === 0 && ranges.length === 0) return false;
    if (start < this.#forgotten) return true;
    for (const name of keys.keys()) if ((this.#latest.get(`${family} ${name}`) ?? 0) > start) return true;
    const touches = ({ key, end }: Write): boolean => {
      if (end === null) return true;
      if (!end) return ranges.some((range) => contains(order, range, key));
      const deleted = keyRange(order, { gte: key, lt: end });
      const holds = (read: Buffer): boolean => compareKeys(order, key, read) <= 0 && compareKeys(order, read, end) < 0;
      return ranges.some((range) => rangesOverlap(order, range, deleted)) || [...keys.values()].some(holds);
    };
    const candidates = ranges.length > 0 ? this.#writes : this.#rangeWrites;
    for (let at = candidates.length - 1; (candidates[at]?.ordinal ?? 0) > start; at--) {
      const write = candidates[at] as Write;
      if (write.family === family && touches(write)) return true;
    }
    return false;
  }

  added(family: number, key: Data): void {
    this.#record(family, Buffer.from(key), undefined);
  }

  addedBatch(batch: WriteBatch): void {
    for (const entries = batch.read(); entries.next(); ) {
      const end = entries.kind === Kind.RangeDelete ? Buffer.from(entries.value) : undefined;
      this.#record(entries.family, Buffer.from(entries.key), end);
    }
  }

  replaced(family: number): void {
    this.#record(family, Buffer.alloc(0), null);
  }

  committed(): void {
    this.#visible = this.#ordinal;
  }

  #record(family: number, key: Buffer, end: Write['end']): void {
    const write = { ordinal: ++this.#ordinal, family, id: `${family} ${key.toString('latin1')}`, key, end };
    this.#writes.push(write);
    if (end === undefined) this.#latest.set(write.id, write.ordinal);
    else this.#rangeWrites.push(write);
    this.#bytes += sizeOf(write);
    if (this.#bytes > MAX_BYTES) this.#forgetUpTo((this.#writes[this.#writes.length >> 1] as Write).ordinal);
  }

  #forgetUpTo(ordinal: number): void {
    assert(ordinal >= this.#forgotten && ordinal <= this.#ordinal, 'only recorded writes are forgotten, oldest first');
    assert(
      this.#writes.length === this.#ordinal - this.#forgotten,
      'the history has every write that is not forgotten',
    );
    for (const write of this.#writes.splice(0, ordinal - this.#forgotten)) {
      if (this.#latest.get(write.id) === write.ordinal) this.#latest.delete(write.id);
      this.#bytes -= sizeOf(write);
    }
    this.#rangeWrites = this.#rangeWrites.filter((write) => write.ordinal > ordinal);
    this.#forgotten = ordinal;
  }
}

function sizeOf({ key, end }: Write): number {
  return 2 * key.length + (end?.length ?? 0) + WRITE_OVERHEAD;
}
