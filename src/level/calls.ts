// The types of the calls that take more options than abstract-level's, under the names that classic-level exports.

import type * as Abstract from 'abstract-level';
import type { OpenOptions } from './open-options.js';

interface ReadOptions {
  /** Has no effect: the cache takes a block at its second read, and long scans bypass it. */
  fillCache?: boolean | undefined;
}

interface WriteOptions {
  /** Makes this write, and every one before it, survive a loss of power. */
  sync?: boolean | undefined;
}

/** What every kind of iterator takes besides a range. */
export interface AdditionalIteratorOptions extends ReadOptions {
  /** `nextv` stops early once its rows are larger than this. The default is 1 MiB. */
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
  /** For both keys, in place of the database's. */
  keyEncoding?: string | Abstract.Transcoder.PartialEncoder<K> | undefined;
}

/** One write of `batch`. */
export type BatchOperation<TDatabase, K, V> = Abstract.AbstractBatchOperation<TDatabase, K, V>;
/** What `iterator` returns. */
export type Iterator<TDatabase, K, V> = Abstract.AbstractIterator<TDatabase, K, V>;
/** What `keys` returns. */
export type KeyIterator<TDatabase, K> = Abstract.AbstractKeyIterator<TDatabase, K>;
/** What `values` returns. */
export type ValueIterator<TDatabase, K, V> = Abstract.AbstractValueIterator<TDatabase, K, V>;
/** What `snapshot` returns. */
export type Snapshot = Abstract.AbstractSnapshot;

/** What `batch` returns when it is given nothing. */
export interface ChainedBatch<TDatabase, K, V> extends Abstract.AbstractChainedBatch<TDatabase, K, V> {
  /** Commits all the writes or none. */
  write(options?: ChainedBatchWriteOptions): Promise<void>;
}

export interface Calls<KDefault, VDefault>
  extends Abstract.AbstractLevel<string | Buffer | Uint8Array, KDefault, VDefault> {
  /** Opens the directory. A new database does so by itself. */
  open(options?: OpenOptions): Promise<void>;
  /** The key's value, if it has one. */
  get(key: KDefault): Promise<VDefault | undefined>;
  get<K = KDefault, V = VDefault>(key: K, options: GetOptions<K, V>): Promise<V | undefined>;
  /** As `get`, without a promise. The database must be open. */
  getSync(key: KDefault): VDefault | undefined;
  getSync<K = KDefault, V = VDefault>(key: K, options: GetOptions<K, V>): V | undefined;
  /** The keys' values, all as of the call. */
  getMany(keys: KDefault[]): Promise<(VDefault | undefined)[]>;
  getMany<K = KDefault, V = VDefault>(keys: K[], options: GetManyOptions<K, V>): Promise<(V | undefined)[]>;
  /** Whether the key has a value. */
  has(key: KDefault): Promise<boolean>;
  has<K = KDefault>(key: K, options: HasOptions<K>): Promise<boolean>;
  /** Whether each key has a value, all as of the call. */
  hasMany(keys: KDefault[]): Promise<boolean[]>;
  hasMany<K = KDefault>(keys: K[], options: HasManyOptions<K>): Promise<boolean[]>;
  /** Sets the key's value. */
  put(key: KDefault, value: VDefault): Promise<void>;
  put<K = KDefault, V = VDefault>(key: K, value: V, options: PutOptions<K, V>): Promise<void>;
  /** Removes the key. */
  del(key: KDefault): Promise<void>;
  del<K = KDefault>(key: K, options: DelOptions<K>): Promise<void>;
  /** Applies all the writes or none. Given nothing, it starts a chained batch. */
  batch(operations: BatchOperation<this, KDefault, VDefault>[]): Promise<void>;
  batch<K = KDefault, V = VDefault>(
    operations: BatchOperation<this, K, V>[],
    options: BatchOptions<K, V>,
  ): Promise<void>;
  batch(): ChainedBatch<this, KDefault, VDefault>;
  /** The entries of a range, as of the call. */
  iterator(): Iterator<this, KDefault, VDefault>;
  iterator<K = KDefault, V = VDefault>(options: IteratorOptions<K, V>): Iterator<this, K, V>;
  /** The keys of a range, as of the call. */
  keys(): KeyIterator<this, KDefault>;
  keys<K = KDefault>(options: KeyIteratorOptions<K>): KeyIterator<this, K>;
  /** The values of a range, as of the call. */
  values(): ValueIterator<this, KDefault, VDefault>;
  values<K = KDefault, V = VDefault>(options: ValueIteratorOptions<K, V>): ValueIterator<this, K, V>;
}
