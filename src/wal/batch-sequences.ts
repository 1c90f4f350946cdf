import type { Malformed } from '../format/byte-reader.js';
import type { BatchReader } from './batch-reader.js';

/** Numbers the entries of a run of batches, so that each has a higher sequence than all before it. */
export class BatchSequences {
  /** After the last batch. 0 before the first. */
  next = 0;
  #first = 0;
  #allEndInNoops: boolean | undefined;

  /**
   * Under RocksDB's write-prepared and write-unprepared policies, every batch with entries ends in a separator. Under
   * any other, one does only when an empty transaction happens to be committed with it.
   */
  get isWritePrepared(): boolean {
    return this.#allEndInNoops === true;
  }

  /** Returns the sequence of the batch's first entry. */
  begin(batch: BatchReader, malformed: Malformed): number {
    // A write-prepared batch takes fewer sequences than it has entries, so the batches after it have to move up.
    if (batch.count > 0 && batch.sequence < this.next && !this.isWritePrepared) {
      throw malformed('its sequence numbers go backwards');
    }
    this.#first = Math.max(batch.sequence, this.next);
    return this.#first;
  }

  /** Call once the batch has been read to its end. */
  end(batch: BatchReader): void {
    this.next = this.#first + batch.count;
    if (batch.count > 0) this.#allEndInNoops = (this.#allEndInNoops ?? true) && batch.endsInNoop;
  }
}
