import { AbstractChainedBatch } from 'abstract-level';
import type { Batch } from '../index.js';
import { type Data, type EncodedOptions, writeOptions } from './encoded.js';
import { rethrow } from './errors.js';
import type { DataTable } from './store.js';

/** Level's chained batch. Each write goes straight into a write batch of the engine, with no list in between. */
export class LevelBatch extends AbstractChainedBatch<object, Data, Data> {
  readonly #table: DataTable;
  #batch: Batch<Data, Data>;

  constructor(db: object, table: DataTable) {
    super(db);
    this.#table = table;
    this.#batch = table.batch();
  }

  _put(key: Data, value: Data): void {
    this.#batch.put(key, value);
  }

  _del(key: Data): void {
    this.#batch.delete(key);
  }

  _clear(): void {
    this.#batch = this.#table.batch();
  }

  _write(options: EncodedOptions): Promise<void> {
    return this.#batch.commit(writeOptions(options)).catch(rethrow);
  }
}
