import type { Malformed } from '../format/byte-reader.js';
import type { BatchReader } from './batch-reader.js';

/**
 * Assigns sequences to the batches that are read from WALs, so that every entry has a higher sequence than all entries
 * before it. Call `begin` and `end` around each batch, in order.
 */
export class BatchSequences {
  /** The sequence that follows the last batch, or 0 before the first batch. */
  next = 0;
  #first = 0;
  #allEndInNoops: boolean | undefined;

  /**
   * Whether the batches so far look like those of RocksDB's write-prepared or write-unprepared policy, under which
   * every batch with entries ends in a no-op. Under other policies a batch ends in a no-op only when an empty
   * transaction happens to be committed with it.
   */
  get isWritePrepared(): boolean {
    return this.#allEndInNoops === true;
  }

  /** Returns the sequence for the batch's first entry. Throws if the batch's own sequence has already been used. */
  begin(batch: BatchReader, malformed: Malformed): number {
    // A write-prepared batch uses fewer sequences than it has entries, so the batches after it must be renumbered.
    if (batch.count > 0 && batch.sequence < this.next && !this.isWritePrepared) {
      throw malformed('its sequence numbers go backwards');
    }
    this.#first = Math.max(batch.sequence, this.next);
    return this.#first;
  }

  /** Records that the batch has been read to its end. */
  end(batch: BatchReader): void {
    this.next = this.#first + batch.count;
    if (batch.count > 0) this.#allEndInNoops = (this.#allEndInNoops ?? true) && batch.endsInNoop;
  }
}
