// The core of a commit: append to the WAL, insert into the memtables, publish. `writer.ts` lists all the stages.
//
// The order is what makes a write safe. It is in the WAL before any memtable has it, so a crash cannot lose what a
// reader saw unless the disk loses unsynced data too. Its entries have sequence numbers above `Store.lastSequence`
// while they are being inserted, so readers ignore them until all of them are published together.

import type { Data } from '../format/text.js';
import { Scratch } from '../kernels/scratch.js';
import type { BackgroundClient } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { assert } from '../util/assert.js';
import { asShaleError, invalidArgument, type ShaleError } from '../util/errors.js';
import { BatchReader } from '../wal/batch-reader.js';
import type { LiveWals } from '../wal/live-wals.js';
import type { WriteBatch } from '../wal/write-batch.js';
import { applyBatch } from './apply-batch.js';
import { IdleSorter } from './idle-sorter.js';
import { SingleEntryRecord } from './single-entry-record.js';
import type { WriteController } from './write-controller.js';

/** Stops all writes because of a failure, and returns the error to report to the writer. */
type Halt = (failure: unknown) => ShaleError;

/** Gives writes their sequence numbers, appends them to the WAL, inserts them into the memtables and publishes them. */
export class BatchCommitter {
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #controller: WriteController;
  readonly #background: BackgroundClient;
  readonly #halt: Halt;
  readonly #record: Scratch;
  readonly #sorter: IdleSorter;
  #singleEntry: SingleEntryRecord | undefined;

  constructor(store: Store, wals: LiveWals, controller: WriteController, background: BackgroundClient, halt: Halt) {
    this.#store = store;
    this.#wals = wals;
    this.#controller = controller;
    this.#background = background;
    this.#halt = halt;
    this.#record = new Scratch(store.arena);
    this.#sorter = new IdleSorter(store);
  }

  /** Commits a batch as one WAL record. If that fails, all writes are stopped and the error is returned. */
  commit(pending: WriteBatch): ShaleError | undefined {
    const store = this.#store;
    const { count, size } = pending;
    if (count === 0) return undefined;
    assert(!store.failure, 'nothing is committed after a failure');
    const sequence = store.lastSequence + 1;
    let record: number;
    try {
      record = this.#record.hold(pending.seal(sequence));
      this.#wals.append(record, size, sequence);
    } catch (error) {
      return this.#halt(error);
    }
    try {
      const batch = new BatchReader(store.arena.bytes, invalidArgument, record, record + size);
      this.#controller.countWritten(Math.max(size, applyBatch(store, batch, this.#wals.number)));
    } catch (error) {
      return this.#haltPermanently(error);
    }
    this.#record.trim();
    this.#publish(count, size);
    return undefined;
  }

  /** Commits one small entry without building a `WriteBatch`. It throws the error that `commit` would return. */
  commitOne(family: Family, kind: number, key: Data, value: Data): void {
    const sequence = this.#store.lastSequence + 1;
    this.#singleEntry ??= new SingleEntryRecord(this.#store.arena);
    const record = this.#singleEntry;
    record.encode(sequence, family.id, kind, key, value);
    try {
      this.#wals.append(record.at, record.size, sequence);
    } catch (error) {
      throw this.#halt(error);
    }
    try {
      this.#controller.countWritten(Math.max(record.size, record.apply(family, this.#wals.number, sequence, kind)));
    } catch (error) {
      throw this.#haltPermanently(error);
    }
    this.#store.noteGrowth(family);
    this.#publish(1, record.size);
  }

  /** Frees the buffers in the arena. The next commit allocates them again. */
  releaseBuffers(): void {
    this.#record.release();
    if (this.#singleEntry) this.#store.arena.free(this.#singleEntry.at);
    this.#singleEntry = undefined;
    this.#wals.releaseBuffer();
  }

  #publish(count: number, size: number): void {
    const { meter } = this.#store;
    if (meter) {
      meter.keysWritten += count;
      meter.bytesWritten += size;
    }
    this.#store.lastSequence += count;
    this.#store.wakeWatchers();
    this.#sorter.schedule();
  }

  /**
   * Stops writes in a way that `resume()` cannot undo. An insert failed, so a memtable holds part of a batch. No reader
   * sees that part, but a flush would make it permanent.
   */
  #haltPermanently(failure: unknown): ShaleError {
    this.#background.fatal = asShaleError(failure, 'IO', "the database's memory is full");
    return this.#halt(this.#background.fatal);
  }
}
