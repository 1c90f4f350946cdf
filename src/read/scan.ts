// An arena has one walk, which scans take turns with. A scan that finds the walk taken, or the memtable changed under
// it, seeks again from its last key. Its view and its sequence stay fixed, so it sees the same rows either way.

import type { Bound } from '../format/key-order.js';
import { sideOf } from '../format/range-tombstones.js';
import type { Pointer } from '../kernels/arena.js';
import { Side } from '../kernels/generated/constants.js';
import type { Family } from '../state/family.js';
import type { ReadView } from '../state/read-view.js';
import { asShaleError, type ShaleError } from '../util/errors.js';
import { earlierBound, type KeyRange, laterBound } from './key-range.js';
import type { Found, Reader } from './reader.js';
import { RowBatch, type RowShape, UnresolvedValue } from './row-batch.js';
import { ScanTombstones } from './scan-tombstones.js';

/** Batches start small, for callers that want a few rows, and grow. A prefix is usually listed whole. */
const FIRST_ROWS = 8;
const FIRST_ROWS_OF_PREFIX = 64;
const MAX_ROWS = 512;
const MAX_BATCH_BYTES = 16 << 10;
/** After this many batches a scan reads ahead, and stops filling the block cache with what it will not read again. */
const BATCHES_BEFORE_STREAMING = 32;
const UNSET = -1;

type SetBound = (key: Pointer, keyLength: number, side: Side) => void;

export interface RowSource {
  /** The current row, after `next` returned true. */
  readonly key: Found;
  readonly value: Found;
  /** False at the end. It must not be closed. */
  next(): boolean;
  close(): void;
}

/** Goes through the rows of a range that a reader at one sequence sees. */
export class Scan implements RowSource {
  key: Found = '';
  value: Found = '';
  readonly tombstones = new ScanTombstones();
  readonly #reader: Reader;
  readonly #family: Family;
  readonly #sequence: number;
  readonly #range: KeyRange;
  readonly #shape: RowShape;
  readonly #rows: RowBatch;
  #view: ReadView | undefined;
  #reverse = false;
  #seekTarget: Bound | undefined;
  #rowsLeft = 0;
  #position = 0;
  #batchRows = 0;
  #batches = 0;
  #hasMore = false;
  /** The store's last sequence when this scan last walked. */
  #lastSequenceAtSeek = UNSET;
  /** Thrown once the rows before it have been delivered. */
  #error: ShaleError | undefined;

  /** It holds the family's present view until it is closed. */
  constructor(reader: Reader, family: Family, sequence: number, range: KeyRange, shape: RowShape) {
    this.#reader = reader;
    this.#family = family;
    this.#sequence = sequence;
    this.#range = range;
    this.#shape = shape;
    this.#rows = new RowBatch(reader, family, shape);
    this.#view = reader.store.viewAt(family, sequence).retain();
  }

  /** Starts, or starts again, at a cut or at the range's own end. */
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
    const view = this.#view;
    this.#view = undefined;
    if (this.#reader.store.state === 'closed') return;
    this.#releaseIterator();
    view?.release();
  }

  /** Tells the kernel which range tombstone covers a key, and how far that holds. */
  locateTombstones(key: Uint8Array): void {
    const { kernels } = this.#reader.store.arena;
    const covering = this.tombstones.coveringAt(key, this.#sequence, this.#reverse);
    const bound = this.#reverse ? covering.start : covering.end;
    this.#setBound(kernels.iteratorSetEdge, bound && { key: bound, side: sideOf(bound) });
    kernels.scanSetCoveringTombstone(covering.sequence, covering.rank);
  }

  #lookUp(key: Buffer): Found | undefined {
    return this.#reader.lookUp(this.#family, this.#view as ReadView, this.#sequence, key, this.#shape.values);
  }

  #fill(): boolean {
    while (this.#hasMore) {
      this.#readBatch();
      if (this.#rows.count > 0) return true;
    }
    if (this.#error) throw this.#error;
    return false;
  }

  #readBatch(): void {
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
    else this.#releaseIterator();
    if (seekStart !== undefined) meter?.recordSeek(seekStart);
    if (meter) meter.entriesSkipped += skipped;
    if (skipped > 0) reader.onSkipped(this.#family, skipped);
  }

  #acquireIterator(): void {
    const reader = this.#reader;
    const { kernels } = reader.store.arena;
    const view = this.#view as ReadView;
    const { lower, upper, prefix } = this.#range;
    reader.iteratorOwner = this;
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

  #releaseIterator(): void {
    const reader = this.#reader;
    if (reader.iteratorOwner !== this) return;
    reader.iteratorOwner = undefined;
    reader.store.arena.kernels.iteratorRelease();
  }
}
