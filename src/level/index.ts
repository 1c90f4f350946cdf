// The entry point `shaledb/level`: an `abstract-level` database that stands in for `classic-level`.

export type {
  AdditionalIteratorOptions,
  BatchOperation,
  BatchOptions,
  ChainedBatch,
  ChainedBatchWriteOptions,
  DelOptions,
  GetManyOptions,
  GetOptions,
  HasManyOptions,
  HasOptions,
  Iterator,
  IteratorOptions,
  KeyIterator,
  KeyIteratorOptions,
  PutOptions,
  Snapshot,
  StartEndOptions,
  ValueIterator,
  ValueIteratorOptions,
} from './calls.js';
export type { DatabaseOptions, OpenOptions } from './open-options.js';
export { ShaleLevel } from './shale-level.js';
