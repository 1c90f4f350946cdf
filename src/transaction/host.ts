import type { Reader } from '../read/reader.js';
import type { Store } from '../state/store.js';
import type { BatchBuilder } from '../write/batch-builder.js';
import type { Writer } from '../write/writer.js';

/** The parts of an open database that its transactions use. The engine provides them. */
export interface TransactionHost {
  readonly store: Store;
  readonly reader: Reader;
  readonly writer: Writer;
  /** Queues a transaction's writes as one batch, synchronously. Returns the writer, whose `acknowledge` must follow. */
  submitBatch(builder: BatchBuilder): Writer;
}
