// Range scans. The kernels' merging iterator merges the sources of a `ReadView`, as `reader.ts` lists them, and the
// scan kernel reduces each key's entries to the row that a reader at the scan's sequence sees. Rows leave the arena a
// batch at a time (`row-batch.ts`). A row that needs a merge or a blob is finished with a point lookup.
//
// An arena has only one merging iterator, which all open scans share. Before each batch, a scan checks that it still
// owns the iterator and that nothing has been written since it last sought, since a write can rearrange the memtable's
// tree under the iterator. Otherwise it seeks again, to just past the last key that it read.
//
// Invariants:
//
// 1. A scan's sequence never changes, and its view changes only for one in which that sequence sees the same rows
//    (`state/scan-pins.ts`). So it returns the same rows however often it has to seek.
// 2. A scan's pin retains its view until `close`, which keeps the view's memtables and SSTs alive. The scan gives up
//    the iterator before the pin gives up a view.
// 3. An error is thrown only after all the rows before it have been returned, and is never mistaken for the end.

import type { Bound } from '../format/key-order.js';
import { AfterKey, sideOf } from '../format/range-tombstones.js';
import type { Pointer } from '../kernels/arena.js';
import { Side } from '../kernels/generated/constants.js';
import { EmptyRanges } from '../state/empty-ranges.js';
import type { Family } from '../state/family.js';
import type { ReadView } from '../state/read-view.js';
import { ScanPin } from '../state/scan-pins.js';
import type { Snapshot } from '../state/snapshots.js';
import { assert, CHECKED } from '../util/assert.js';
import { asShaleError, type ShaleError } from '../util/errors.js';
import { earlierBound, type KeyRange, laterBound } from './key-range.js';
import type { Found, Reader } from './reader.js';
import { RowBatch, type RowShape, UnresolvedValue } from './row-batch.js';
import { ScanTombstones } from './scan-tombstones.js';

/** The first batch is small, for callers that want only a few rows. Later batches grow, up to MAX_ROWS. */
const FIRST_ROWS = 8;
/** A scan of a prefix starts with a larger batch, because it is usually read to its end. */
const FIRST_ROWS_OF_PREFIX = 64;
const MAX_ROWS = 512;
const MAX_BATCH_BYTES = 16 << 10;
/** After this many batches a scan reads ahead and bypasses the block cache, so that it does not evict hotter blocks. */
const BATCHES_BEFORE_STREAMING = 32;
const UNSET = -1;

type SetBound = (key: Pointer, keyLength: number, side: Side) => void;

/** A sequence of rows, such as a scan of the database or a transaction's view of one. */
export interface RowSource {
  /** The current row's key. It and `value` are valid once `next` has returned true. */
  readonly key: Found;
  readonly value: Found;
  /** Holds all that the source needs of the database. Releasing it is enough for a source that has been dropped. */
  readonly pin: ScanPin;
  /** Moves to the next row, and returns false if there is none. It must not be called after `close`. */
  next(): boolean;
  close(): void;
}

/** Iterates over the rows of a key range, as a reader at one sequence sees them. */
export class Scan implements RowSource {
  key: Found = '';
  value: Found = '';
  readonly pin: ScanPin;
  readonly tombstones = new ScanTombstones();
  readonly #reader: Reader;
  readonly #family: Family;
  readonly #sequence: number;
  readonly #range: KeyRange;
  readonly #shape: RowShape;
  readonly #rows: RowBatch;
  #reverse = false;
  /** Where the next seek goes: the start of the scan at first, and later just past the last batch. */
  #seekTarget: Bound | undefined;
  #rowsLeft = 0;
  #position = 0;
  #batchRows = 0;
  #batches = 0;
  #hasMore = false;
  /** The database's last sequence when this scan last sought, by which it notices later writes. */
  #lastSequenceAtSeek = UNSET;
  /** The error that cut the last batch short. It is thrown once that batch's rows have been returned. */
  #error: ShaleError | undefined;

  /** Retains the column family's view. Call `start` before `next`, and `close` at the end. */
  constructor(reader: Reader, family: Family, sequence: number, range: KeyRange, shape: RowShape, snapshot?: Snapshot) {
    this.#reader = reader;
    this.#family = family;
    this.#sequence = sequence;
    this.#range = range;
    this.#shape = shape;
    this.#rows = new RowBatch(reader, family, shape);
    const { store } = reader;
    const view = store.viewAt(family, sequence, snapshot);
    this.pin = new ScanPin(store.scans, family, view, sequence, store.environment.now());
  }

  /** Starts or restarts the scan at `from`, or at the near end of the range, to return at most `limit` rows. */
  start(from: Bound | undefined, reverse: boolean, limit: number): void {
    const { order } = this.#family.settings;
    const { lower, upper, prefix } = this.#range;
    this.#seekTarget = reverse ? earlierBound(order, upper, from) : laterBound(order, lower, from);
    this.#reverse = reverse;
    this.#rowsLeft = limit;
    this.#position = this.#rows.count;
    this.#batchRows = prefix?.length && !from ? FIRST_ROWS_OF_PREFIX : FIRST_ROWS;
    this.#batches = 0;
    this.#hasMore = true;
    this.#lastSequenceAtSeek = UNSET;
    this.#error = undefined;
  }

  next(): boolean {
    const rows = this.#rows;
    while (this.#rowsLeft > 0 && (this.#position < rows.count || this.#fill())) {
      const row = this.#position++;
      let value = rows.values[row];
      if (value instanceof UnresolvedValue) value = this.#lookUp(value.key);
      if (value === undefined) continue;
      this.key = rows.keys[row] as Found;
      this.value = value;
      this.#rowsLeft--;
      return true;
    }
    return false;
  }

  close(): void {
    this.pin.release();
  }

  /** Answers the kernel's question of which range tombstone covers a key, and up to which bound that answer holds. */
  locateTombstones(key: Uint8Array): void {
    const { kernels } = this.#reader.store.arena;
    const covering = this.tombstones.coveringAt(key, this.#sequence, this.#reverse);
    const bound = this.#reverse ? covering.start : covering.end;
    this.#setBound(kernels.iteratorSetEdge, bound && { key: bound, side: sideOf(bound) });
    kernels.scanSetCoveringTombstone(covering.sequence, covering.rank);
  }

  /** Answers the kernel's question of whether an earlier scan found no row around a key, and up to which bound. */
  locateEmptyRange(key: Uint8Array): number {
    const span = (this.pin.view as ReadView).emptyRanges?.spanAt(key, this.#sequence);
    const bound = this.#reverse ? span?.start : span?.end;
    this.#setBound(this.#reader.store.arena.kernels.scanSetEmptyEnd, bound && { key: bound, side: sideOf(bound) });
    return span?.sequence ?? 0;
  }

  /** Records, for later scans, that this one found no row from `first` to `last`. Both keys are copied. */
  addEmptyRange(first: Uint8Array, last: Uint8Array, includesLast: boolean): void {
    const view = this.pin.view as ReadView;
    const { lastSequence, version } = this.#reader.store;
    const near = this.#reverse ? new AfterKey(first) : new Uint8Array(first);
    const far = includesLast === this.#reverse ? new Uint8Array(last) : new AfterKey(last);
    const [start, end] = this.#reverse ? [far, near] : [near, far];
    view.emptyRanges ??= new EmptyRanges(this.#family.settings.order, Math.max(lastSequence, version.lastSequence));
    view.emptyRanges.add({ start, end, sequence: this.#sequence });
  }

  #lookUp(key: Buffer): Found | undefined {
    return this.#reader.lookUp(this.#family, this.pin.view as ReadView, this.#sequence, key, this.#shape.values);
  }

  /** Reads batches until one has a row. Returns false at the end of the range. */
  #fill(): boolean {
    while (this.#hasMore) {
      this.#readBatch();
      if (this.#rows.count > 0) return true;
    }
    if (this.#error) throw this.#error;
    return false;
  }

  #readBatch(): void {
    if (CHECKED) assert(this.pin.view, 'a scan reads only while it retains its view');
    const reader = this.#reader;
    const { kernels } = reader.store.arena;
    const rows = this.#rows;
    this.#hasMore = false;
    this.#position = 0;
    rows.count = 0;
    const { meter } = reader.store;
    const seekStart = this.#batches === 0 ? meter?.start() : undefined;
    let hasMore = false;
    try {
      if (reader.iteratorOwner !== this || this.#lastSequenceAtSeek !== reader.store.lastSequence)
        this.#acquireIterator();
      if (++this.#batches === BATCHES_BEFORE_STREAMING) kernels.iteratorBypassCache();
      hasMore = kernels.scanBatch(Math.min(this.#batchRows, this.#rowsLeft), MAX_BATCH_BYTES) !== 0;
    } catch (error) {
      this.#error = asShaleError(error, 'IO', 'scanning');
    }
    const skipped = kernels.scanResult();
    rows.load();
    this.#hasMore = hasMore;
    this.#batchRows = Math.min(4 * this.#batchRows, MAX_ROWS);
    if (hasMore) this.#seekTarget = { key: rows.lastKey(), side: this.#reverse ? Side.Before : Side.After };
    else reader.releaseIterator(this.pin);
    if (seekStart !== undefined) meter?.recordSeek(seekStart);
    if (meter) meter.entriesSkipped += skipped;
    // Scans jump over the empty ranges of a view, and a flush would only make them find those ranges again.
    if (skipped > 0 && !this.pin.view?.emptyRanges) reader.onSkipped(this.#family, skipped);
  }

  /** Takes the merging iterator from whichever scan has it, and seeks it to where this scan carries on. */
  #acquireIterator(): void {
    const reader = this.#reader;
    const { kernels } = reader.store.arena;
    const view = this.pin.view as ReadView;
    const { lower, upper, prefix } = this.#range;
    reader.takeIterator(this);
    this.#lastSequenceAtSeek = reader.store.lastSequence;
    this.tombstones.reset(view);
    kernels.scanPrepare(this.#sequence, this.#shape.values !== 'none', view.hasMemtableTombstones);
    kernels.iteratorPrepare(this.#family.settings.order, this.#reverse);
    this.#setBound(kernels.iteratorSetStart, this.#seekTarget);
    this.#setBound(kernels.iteratorSetEnd, this.#reverse ? lower : upper);
    if (prefix) kernels.iteratorSetPrefix(reader.scratch.hold(prefix), prefix.length);
    kernels.iteratorSeek(view.pointer, this.#batches >= BATCHES_BEFORE_STREAMING);
  }

  #setBound(set: SetBound, bound: Bound | undefined): void {
    if (bound) set(this.#reader.scratch.hold(bound.key), bound.key.length, bound.side);
    else set(0, 0, Side.None);
  }
}
