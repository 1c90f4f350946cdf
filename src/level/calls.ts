// The types of the methods that take more options than abstract-level's do, under the names that classic-level exports.

import type * as Abstract from 'abstract-level';
import type { OpenOptions } from './open-options.js';

interface ReadOptions {
  /**
   * This option is accepted and has no effect: the block cache admits a block at its second read, and long scans bypass
   * the cache.
   */
  fillCache?: boolean | undefined;
}

interface WriteOptions {
  /** If true, this write and every write before it survive a loss of power. */
  sync?: boolean | undefined;
}

/** The options that every kind of iterator takes besides a range. */
export interface AdditionalIteratorOptions extends ReadOptions {
  /** `nextv` stops early once the rows that it has gathered exceed this many bytes. The default is 1 MiB. */
  highWaterMarkBytes?: number | undefined;
}

/** The options of `get` and `getSync`. */
export interface GetOptions<K, V> extends Abstract.AbstractGetOptions<K, V>, ReadOptions {}
/** The options of `getMany`. */
export interface GetManyOptions<K, V> extends Abstract.AbstractGetManyOptions<K, V>, ReadOptions {}
/** The options of `has`. */
export interface HasOptions<K> extends Abstract.AbstractHasOptions<K>, ReadOptions {}
/** The options of `hasMany`. */
export interface HasManyOptions<K> extends Abstract.AbstractHasManyOptions<K>, ReadOptions {}
/** The options of `put`. */
export interface PutOptions<K, V> extends Abstract.AbstractPutOptions<K, V>, WriteOptions {}
/** The options of `del`. */
export interface DelOptions<K> extends Abstract.AbstractDelOptions<K>, WriteOptions {}
/** The options of `batch`. */
export interface BatchOptions<K, V> extends Abstract.AbstractBatchOptions<K, V>, WriteOptions {}
/** The options of a chained batch's `write`. */
export interface ChainedBatchWriteOptions extends Abstract.AbstractChainedBatchWriteOptions, WriteOptions {}
/** The options of `iterator`. */
export type IteratorOptions<K, V> = Abstract.AbstractIteratorOptions<K, V> & AdditionalIteratorOptions;
/** The options of `keys`. */
export type KeyIteratorOptions<K> = Abstract.AbstractKeyIteratorOptions<K> & AdditionalIteratorOptions;
/** The options of `values`. */
export type ValueIteratorOptions<K, V> = Abstract.AbstractValueIteratorOptions<K, V> & AdditionalIteratorOptions;

/** The options of `approximateSize` and `compactRange`. */
export interface StartEndOptions<K> {
  /** The encoding of both keys. The default is the database's key encoding. */
  keyEncoding?: string | Abstract.Transcoder.PartialEncoder<K> | undefined;
}

/** One put or delete in the array that `batch` takes. */
export type BatchOperation<TDatabase, K, V> = Abstract.AbstractBatchOperation<TDatabase, K, V>;
/** The iterator over entries that `iterator` returns. */
export type Iterator<TDatabase, K, V> = Abstract.AbstractIterator<TDatabase, K, V>;
/** The iterator over keys that `keys` returns. */
export type KeyIterator<TDatabase, K> = Abstract.AbstractKeyIterator<TDatabase, K>;
/** The iterator over values that `values` returns. */
export type ValueIterator<TDatabase, K, V> = Abstract.AbstractValueIterator<TDatabase, K, V>;
/** The explicit snapshot that `snapshot` returns. */
export type Snapshot = Abstract.AbstractSnapshot;

/** The chained batch that `batch` returns when it is called without arguments. */
export interface ChainedBatch<TDatabase, K, V> extends Abstract.AbstractChainedBatch<TDatabase, K, V> {
  /** Commits the batch atomically: either all its writes are applied, or none is. */
  write(options?: ChainedBatchWriteOptions): Promise<void>;
}

/** The methods of `AbstractLevel`, declared again with the options that classic-level adds. */
export interface Calls<KDefault, VDefault>
  extends Abstract.AbstractLevel<string | Buffer | Uint8Array, KDefault, VDefault> {
  /** Opens the database. The constructor starts this itself, so it is needed only to wait for the open or to reopen. */
  open(options?: OpenOptions): Promise<void>;
  /** Resolves to the key's value, or to undefined if the key is not there. */
  get(key: KDefault): Promise<VDefault | undefined>;
  /** Resolves to the key's value, or to undefined if the key is not there. */
  get<K = KDefault, V = VDefault>(key: K, options: GetOptions<K, V>): Promise<V | undefined>;
  /** Returns the key's value synchronously, or undefined if the key is not there. The database must be open. */
  getSync(key: KDefault): VDefault | undefined;
  /** Returns the key's value synchronously, or undefined if the key is not there. The database must be open. */
  getSync<K = KDefault, V = VDefault>(key: K, options: GetOptions<K, V>): V | undefined;
  /** Resolves to the value of each key, or undefined for a missing key. All are read as of the call. */
  getMany(keys: KDefault[]): Promise<(VDefault | undefined)[]>;
  /** Resolves to the value of each key, or undefined for a missing key. All are read as of the call. */
  getMany<K = KDefault, V = VDefault>(keys: K[], options: GetManyOptions<K, V>): Promise<(V | undefined)[]>;
  /** Resolves to whether the key is there. */
  has(key: KDefault): Promise<boolean>;
  /** Resolves to whether the key is there. */
  has<K = KDefault>(key: K, options: HasOptions<K>): Promise<boolean>;
  /** Resolves to whether each key is there. All are read as of the call. */
  hasMany(keys: KDefault[]): Promise<boolean[]>;
  /** Resolves to whether each key is there. All are read as of the call. */
  hasMany<K = KDefault>(keys: K[], options: HasManyOptions<K>): Promise<boolean[]>;
  /** Sets the key's value. */
  put(key: KDefault, value: VDefault): Promise<void>;
  /** Sets the key's value. */
  put<K = KDefault, V = VDefault>(key: K, value: V, options: PutOptions<K, V>): Promise<void>;
  /** Removes the key. */
  del(key: KDefault): Promise<void>;
  /** Removes the key. */
  del<K = KDefault>(key: K, options: DelOptions<K>): Promise<void>;
  /** Applies the operations atomically: either all of them, or none. */
  batch(operations: BatchOperation<this, KDefault, VDefault>[]): Promise<void>;
  /** Applies the operations atomically: either all of them, or none. */
  batch<K = KDefault, V = VDefault>(
    operations: BatchOperation<this, K, V>[],
    options: BatchOptions<K, V>,
  ): Promise<void>;
  /** Starts a chained batch. */
  batch(): ChainedBatch<this, KDefault, VDefault>;
  /** Returns an iterator over the entries of a range, as they are at the call. */
  iterator(): Iterator<this, KDefault, VDefault>;
  /** Returns an iterator over the entries of a range, as they are at the call. */
  iterator<K = KDefault, V = VDefault>(options: IteratorOptions<K, V>): Iterator<this, K, V>;
  /** Returns an iterator over the keys of a range, as they are at the call. */
  keys(): KeyIterator<this, KDefault>;
  /** Returns an iterator over the keys of a range, as they are at the call. */
  keys<K = KDefault>(options: KeyIteratorOptions<K>): KeyIterator<this, K>;
  /** Returns an iterator over the values of a range, as they are at the call. */
  values(): ValueIterator<this, KDefault, VDefault>;
  /** Returns an iterator over the values of a range, as they are at the call. */
  values<K = KDefault, V = VDefault>(options: ValueIteratorOptions<K, V>): ValueIterator<this, K, V>;
}
