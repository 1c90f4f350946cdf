import { Kind } from '../format/internal-key.js';
import type { Data } from '../format/text.js';
import { assert } from '../util/assert.js';
import type { WriteBatch } from '../wal/write-batch.js';
import type { WriteObserver, Writer } from '../write/writer.js';
import { ABOVE_ALL, type Span, spanOfKey } from './span.js';
import { SpanMap } from './span-map.js';

/**
 * Past this size, the older half of the writes is forgotten. A transaction that began before them counts as in
 * conflict.
 */
const MAX_BYTES = 64 << 20;
const WRITE_OVERHEAD = 128;
/** Putting a write in the index costs about as much as this many checks of it. */
const CHECKS_PER_INDEXING = 16;

/** A write. Its keys begin with their family's prefix, so that one map and one index serve all families. */
interface Write {
  readonly start: string;
  /** The end of the span that a range delete or an ingestion changed. It is undefined for a write of one key. */
  readonly end: string | undefined;
}

/** The keys and ranges that a transaction has read in one family. */
export interface ReadSet {
  readonly family: number;
  readonly keys: Set<string>;
  readonly spans: Span[];
}

/** The running transactions whose snapshots see the same writes. */
export interface Cohort {
  /** The ordinal of the last write that they see. */
  readonly start: number;
  size: number;
  next: Cohort | undefined;
}

/**
 * Remembers the keys written since the oldest running transaction began, to check transactions for conflicts. It
 * observes the writer only while a transaction can use that, so it costs nothing otherwise.
 *
 * Writes are recorded when they are queued, before they have a sequence. So each gets an ordinal instead, which counts
 * up in the order that the writes will apply. `#writes` holds exactly those from `#forgotten + 1` to `#ordinal`.
 *
 * A key that was read is checked by one lookup in `#latest`. Ranges need order. One transaction is best checked by
 * looking up each write in its sorted reads, but many transactions would repeat that work. So once the repeated checks
 * have cost as much as sorting would, the writes go into `#index`, in which each read is looked up instead.
 */
export class WriteHistory implements WriteObserver {
  readonly #writer: Writer;
  #isObserving = false;
  /** The ends of the queue of cohorts. A cohort that has emptied stays in it until it is the oldest. */
  #oldest: Cohort | undefined;
  #newest: Cohort | undefined;
  /** The ordinal of the last write to each single key. */
  readonly #latest = new Map<string, number>();
  readonly #writes: Write[] = [];
  /** The writes from `#forgotten + 1` to `#indexed`, stamped with their ordinals. */
  #index = new SpanMap<undefined>();
  #indexed = 0;
  /** How often a write that is not in the index has been checked. */
  #checks = 0;
  #bytes = 0;
  #ordinal = 0;
  /** The ordinal of the last write that changed more than one key. */
  #lastRangeWrite = 0;
  /** The ordinal of the last write that is visible to reads. Later ones are still queued. */
  #visible = 0;
  #forgotten = 0;

  constructor(writer: Writer) {
    this.#writer = writer;
  }

  /** Registers a transaction whose snapshot is taken now. The caller must pass the result to `leave` when it ends. */
  enter(): Cohort {
    if (!this.#isObserving) {
      this.#isObserving = true;
      this.#writer.observe(this);
    }
    const newest = this.#oldest && this.#newest;
    const cohort = newest?.start === this.#visible ? newest : { start: this.#visible, size: 0, next: undefined };
    if (!newest) this.#oldest = cohort;
    else if (newest !== cohort) newest.next = cohort;
    this.#newest = cohort;
    cohort.size++;
    return cohort;
  }

  leave(cohort: Cohort): void {
    assert(cohort.size > 0, 'a transaction leaves the write history once');
    cohort.size--;
    this.#trim();
  }

  /** Returns whether a write that a cohort does not see, committed or still queued, touches what was read. */
  conflicts({ start }: Cohort, { family, keys, spans }: ReadSet): boolean {
    if (start === this.#ordinal || (keys.size === 0 && spans.every(({ start, end }) => start >= end))) return false;
    if (start < this.#forgotten) return true;
    const prefix = prefixOf(family);
    for (const key of keys) if ((this.#latest.get(prefix + key) ?? 0) > start) return true;
    const reads = this.#lastRangeWrite > start ? [...spans, ...Array.from(keys, spanOfKey)] : spans;
    if (reads.length === 0) return false;
    const prefixed = reads.map((span) => ({ start: prefix + span.start, end: prefix + span.end }));
    return this.#hasWriteIn(prefixed, start);
  }

  added(family: number, key: Data): void {
    this.#record(prefixOf(family) + Buffer.from(key).toString('latin1'), undefined);
  }

  addedBatch(batch: WriteBatch): void {
    for (const entries = batch.read(); entries.next(); ) {
      const prefix = prefixOf(entries.family);
      const key = prefix + entries.key.toString('latin1');
      const end = entries.kind === Kind.RangeDelete ? prefix + entries.value.toString('latin1') : undefined;
      // In a family with the reverse order, a range delete begins at its highest key, and excludes the lowest.
      if (end !== undefined && end < key) this.#record(`${end}\0`, `${key}\0`);
      else this.#record(key, end);
    }
  }

  replaced(family: number): void {
    this.#record(prefixOf(family), prefixOf(family) + ABOVE_ALL);
  }

  committed(): void {
    this.#visible = this.#ordinal;
    this.#trim();
  }

  /** Returns whether a write after the ordinal `start` touches one of the spans. */
  #hasWriteIn(reads: readonly Span[], start: number): boolean {
    this.#checks += this.#ordinal - Math.max(start, this.#indexed);
    if (this.#checks > CHECKS_PER_INDEXING * (this.#ordinal - this.#indexed)) this.#indexAll();
    if (this.#indexed > start && reads.some((span) => this.#index.hasStampAbove(span, start))) return true;
    if (this.#indexed === this.#ordinal) return false;
    const sorted = reads.reduce((map, span) => map.with(span, undefined, 1), new SpanMap<undefined>());
    for (let ordinal = Math.max(start, this.#indexed) + 1; ordinal <= this.#ordinal; ordinal++)
      if (sorted.hasStampAbove(this.#spanAt(ordinal), 0)) return true;
    return false;
  }

  #indexAll(): void {
    for (let ordinal = this.#indexed + 1; ordinal <= this.#ordinal; ordinal++)
      this.#index = this.#index.with(this.#spanAt(ordinal), undefined, ordinal);
    this.#indexed = this.#ordinal;
    this.#checks = 0;
  }

  #spanAt(ordinal: number): Span {
    const { start, end } = this.#writes[ordinal - this.#forgotten - 1] as Write;
    return end === undefined ? spanOfKey(start) : { start, end };
  }

  #record(start: string, end: string | undefined): void {
    const write = { start, end };
    this.#writes.push(write);
    this.#ordinal++;
    if (end === undefined) this.#latest.set(start, this.#ordinal);
    else this.#lastRangeWrite = this.#ordinal;
    this.#bytes += sizeOf(write);
    if (this.#bytes > MAX_BYTES) this.#forgetUpTo(this.#forgotten + (this.#writes.length >> 1) + 1);
  }

  /**
   * Forgets the writes that no transaction needs, and stops observing if none is left. A transaction that began before
   * the forgotten writes is in conflict whatever follows, so one that never ends does not keep the history for ever.
   */
  #trim(): void {
    while (this.#oldest && (this.#oldest.size === 0 || this.#oldest.start < this.#forgotten)) {
      // The link is cut so that a transaction which outlives its place does not keep all later cohorts in memory.
      const { next } = this.#oldest;
      this.#oldest.next = undefined;
      this.#oldest = next;
    }
    const unneeded = (this.#oldest?.start ?? this.#visible) - this.#forgotten;
    // Writes are forgotten only once at least half of them can go, which keeps the cost in proportion to their number.
    if (unneeded > 0 && 2 * unneeded >= this.#writes.length) this.#forgetUpTo(this.#forgotten + unneeded);
    // Observing goes on while writes are queued, or else each new transaction would have to record them all again.
    if (this.#oldest || this.#visible < this.#ordinal) return;
    this.#isObserving = false;
    this.#writer.observe(undefined);
  }

  #forgetUpTo(ordinal: number): void {
    assert(ordinal >= this.#forgotten && ordinal <= this.#ordinal, 'only recorded writes are forgotten, oldest first');
    assert(
      this.#writes.length === this.#ordinal - this.#forgotten,
      'the history has every write that is not forgotten',
    );
    for (const write of this.#writes.splice(0, ordinal - this.#forgotten)) {
      if ((this.#latest.get(write.start) ?? 0) <= ordinal) this.#latest.delete(write.start);
      this.#bytes -= sizeOf(write);
    }
    this.#forgotten = ordinal;
    this.#index = new SpanMap();
    this.#indexed = ordinal;
    this.#checks = 0;
  }
}

function prefixOf(family: number): string {
  return `${family} `;
}

/** Estimates a write's memory. Its key counts twice, because the index has it as both ends of a span. */
function sizeOf({ start, end = start }: Write): number {
  return start.length + end.length + WRITE_OVERHEAD;
}
