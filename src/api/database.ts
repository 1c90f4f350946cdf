import type { BackupInfo } from '../backup/backup-directory.js';
import { type Checkpoint, checkpoint } from '../backup/checkpoint.js';
import { type BackupOptions, createBackup } from '../backup/create-backup.js';
import { type Codec, codecs } from '../codecs/codecs.js';
import type { Engine } from '../engine/engine.js';
import { createFamily, dropFamily, findFamily } from '../engine/family-changes.js';
import { type LiveFile, liveFiles } from '../engine/live-files.js';
import { gatherMetrics, type Metrics } from '../engine/metrics.js';
import { gatherStats, type Stats } from '../engine/stats.js';
import { DEFAULT_FAMILY } from '../manifest/version.js';
import { checkFamilyName, checkFamilyOptions, type FamilyOptions } from '../options/options.js';
import { type VerifyReport, verifyOpen } from '../repair/verify.js';
import { batchOfUpdate, type Update } from '../replication/update.js';
import { type UpdatesOptions, updatesSince } from '../replication/updates-since.js';
import type { DatabaseEvents } from '../state/events.js';
import type { Family } from '../state/family.js';
import type { Snapshot } from '../state/snapshots.js';
import { publish } from '../util/channels.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkNoCallback, checkNoSurplus, checkOneArgument } from '../util/surplus-arguments.js';
import { syncOption, type WriteOptions } from './call-options.js';
import { type RawTable, Table } from './table.js';
import { checkCodecs, TableContext } from './table-context.js';

type Raw = Uint8Array | string;

const rawContext = (engine: Engine, family: Family): TableContext<Raw, Raw, Buffer, Buffer> =>
  new TableContext(engine, family, codecs.bytes, codecs.bytes);

/**
 * An open database, as `open` returns it. It is also the raw table of the column family `default`, so `db.get` and
 * `db.put` work on that family. An idle database does not keep the process alive.
 */
export class Database extends Table<Raw, Raw, Buffer, Buffer> {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    super(rawContext(engine, findFamily(engine.store, DEFAULT_FAMILY)));
    this.#engine = engine;
    publish('open', this.path, this);
  }

  /** The absolute path of the database's directory. */
  get path(): string {
    return this.#engine.store.settings.directory;
  }

  /**
   * The engine whose file formats the directory uses. A directory that LevelDB made stays in LevelDB's formats, and so
   * has none of the features that LevelDB lacks, such as column families.
   */
  get format(): 'rocksdb' | 'leveldb' {
    return this.#engine.store.version.isLevelDb ? 'leveldb' : 'rocksdb';
  }

  /**
   * Returns a typed table: the named column family, with its keys and values converted by the two codecs. Throws
   * `NOT_FOUND` if there is no such family.
   */
  table<Key, Value, KeyOut = Key, ValueOut = Value>(
    name: string,
    using: { readonly key: Codec<Key, KeyOut>; readonly value: Codec<Value, ValueOut> },
  ): Table<Key, Value, KeyOut, ValueOut>;
  table<Key, Value, KeyOut, ValueOut>(
    name: string,
    using: { readonly key: Codec<Key, KeyOut>; readonly value: Codec<Value, ValueOut> },
    surplus?: unknown,
  ): Table<Key, Value, KeyOut, ValueOut> {
    checkNoSurplus('table(name, { key, value })', surplus);
    checkCodecs(using);
    return new Table(new TableContext(this.#engine, this.#family(name), using.key, using.value));
  }

  /**
   * Returns the named column family as a raw table, which takes strings (as UTF-8) or bytes and returns `Buffer`s.
   * Throws `NOT_FOUND` if there is no such family.
   */
  columnFamily(name: string): RawTable;
  columnFamily(name: string, second?: unknown, third?: unknown): RawTable {
    checkOneArgument('columnFamily(name)', name, second, third);
    return new Table(rawContext(this.#engine, this.#family(name)));
  }

  /** Returns the names of the column families, in the order that they were created. */
  columnFamilyNames(): string[] {
    const { store } = this.#engine;
    store.checkOpen();
    return [...store.families.values()].filter((family) => !family.isDropped).map((family) => family.name);
  }

  /**
   * Creates a column family, and resolves to its raw table once the family is durable. The name is 1 to 1024 bytes of
   * UTF-8, with no NUL and no white space at either end.
   *
   * Rejects with `INVALID_ARGUMENT` if the family exists, and with `NOT_SUPPORTED` in a LevelDB directory.
   */
  createColumnFamily(name: string, options?: FamilyOptions): Promise<RawTable>;
  async createColumnFamily(name: string, options?: FamilyOptions, surplus?: unknown): Promise<RawTable> {
    checkNoSurplus('createColumnFamily(name, options)', surplus);
    const family = await createFamily(this.#engine, checkFamilyName(name), checkFamilyOptions(options));
    return new Table(rawContext(this.#engine, family));
  }

  /**
   * Removes a column family with all its data. Its tables stop working, though iterators that are already open go on.
   * Rejects with `NOT_FOUND` if there is no such family, and with `INVALID_ARGUMENT` for `default`.
   */
  dropColumnFamily(name: string): Promise<void>;
  async dropColumnFamily(name: string, second?: unknown, third?: unknown): Promise<void> {
    checkOneArgument('dropColumnFamily(name)', name, second, third);
    await dropFamily(this.#engine, name);
  }

  /**
   * Takes a snapshot of every column family, which sees all writes acknowledged so far. Pass it to reads as the option
   * `snapshot`, and call its `release` when you are done.
   */
  snapshot(): Snapshot {
    const { store } = this.#engine;
    store.checkOpen();
    return store.snapshots.take(store.lastSequence);
  }

  /**
   * Writes the memtables of every column family to SST files as one atomic step, and resolves when they are durable.
   */
  override flush(): Promise<void>;
  override async flush(...surplus: unknown[]): Promise<void> {
    checkNoCallback('flush()', ...surplus);
    await this.#engine.flush();
  }

  /**
   * Returns a stream of the writes committed after the sequence number `sequence`, read from the write-ahead log. The
   * stream ends at the last write before the call, unless `follow` is set.
   *
   * It rejects with `NOT_FOUND` when it reaches a write whose WAL file is gone, or an ingestion, which is in no WAL.
   * The options `walTtlSeconds` and `walSizeLimit` keep WAL files for longer.
   *
   * A stream holds one WAL file open until its loop is left, the database closes, or the stream is garbage-collected.
   */
  updatesSince(sequence: number, options?: UpdatesOptions): AsyncGenerator<Update, void> {
    return updatesSince(this.#engine, sequence, options);
  }

  /**
   * Commits an update from another database's `updatesSince` as one batch, to the column families of the same names.
   * Each write takes one sequence number, so a follower that takes no other writes stays in step with its leader.
   *
   * Rejects with `NOT_FOUND` if a family is missing here. In an update that has no `sequence`, a write without `family`
   * is refused with `INVALID_ARGUMENT`.
   */
  apply(update: Update, options?: WriteOptions): Promise<void>;
  async apply(update: Update, options?: WriteOptions, surplus?: unknown): Promise<void> {
    const sync = syncOption(options, surplus);
    await this.#engine.submitBatch(batchOfUpdate(this.#engine, update)).acknowledge(sync);
  }

  /**
   * Brings a read-only database up to everything that the directory's writer has acknowledged. Open iterators and
   * snapshots keep what they see. On a writable database it does nothing.
   */
  catchUp(): Promise<void> {
    return this.#engine.exclusively(async () => this.#engine.secondary?.catchUp());
  }

  /** Resolves when no flush or compaction is under way or due. */
  waitForCompaction(): Promise<void> {
    return this.#engine.settle();
  }

  /**
   * Makes the database take writes again after an error stopped them (see `stats().error`). It writes a new MANIFEST
   * and flushes every memtable. While the cause of the error remains, it rejects and writes stay stopped.
   */
  resume(): Promise<void> {
    return this.#engine.resume();
  }

  /**
   * Makes a copy of the database that is ready to open and has every write made before the call. SST files are
   * hard-linked, or copied where they cannot be. Reads and writes go on meanwhile.
   *
   * Rejects with `INVALID_ARGUMENT` unless `directory` is missing or empty. On a read-only database it rejects with
   * `CONFLICT` if the writer has deleted a file that is needed: call `catchUp` and try again.
   */
  checkpoint(directory: string | URL, options?: LongOperation): Promise<Checkpoint> {
    return checkpoint(this.#engine, directory, options);
  }

  /**
   * Adds a backup, with every write made before the call, to a backup directory in RocksDB's format. The directory is
   * created if need be, and SST files that are already in it are not copied again. Reads and writes go on meanwhile.
   *
   * Rejects with `LOCKED` while another `backup` or `deleteBackup` works in that directory, and with `CONFLICT` where
   * `checkpoint` would.
   */
  backup(backupDirectory: string | URL, options?: BackupOptions): Promise<BackupInfo> {
    return createBackup(this.#engine, backupDirectory, options);
  }

  /** Lists the SST files of every column family by level: level 0 newest first, and the other levels in key order. */
  liveFiles(): LiveFile[] {
    return liveFiles(this.#engine);
  }

  /** Checks the database's files as they are now, and resolves to the same report as the top-level `verify`. */
  verify(options?: LongOperation): Promise<VerifyReport> {
    return verifyOpen(this.#engine, options);
  }

  /** Returns the present sizes of the levels, memtables and caches, with totals of flushes, compactions and stalls. */
  stats(): Stats {
    return gatherStats(this.#engine);
  }

  /**
   * Returns counters and latency histograms, named as in RocksDB's statistics. The option `statistics` says which are
   * gathered.
   */
  metrics(): Metrics {
    return gatherMetrics(this.#engine.store.meter, this.stats());
  }

  /**
   * Adds a listener for one of the events in `DatabaseEvents`, and returns the database. Listeners run in a later
   * microtask, never in the middle of a read or a write.
   */
  on<Name extends keyof DatabaseEvents>(name: Name, listener: (event: DatabaseEvents[Name]) => void): this {
    this.#engine.store.events.listenersOf(name, listener).add(listener);
    return this;
  }

  /** Removes a listener that `on` added, and returns the database. */
  off<Name extends keyof DatabaseEvents>(name: Name, listener: (event: DatabaseEvents[Name]) => void): this {
    this.#engine.store.events.listenersOf(name, listener).delete(listener);
    return this;
  }

  /**
   * Closes the database. It finishes the writes, checkpoints and backups that were already started, flushes the
   * memtables, stops compactions and releases the lock. Other calls then fail with `CLOSED`. Closing again does nothing
   * more.
   */
  close(): Promise<void>;
  async close(...surplus: unknown[]): Promise<void> {
    checkNoCallback('close()', ...surplus);
    await this.#engine.close();
  }

  /** Closes the database at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #family(name: string): Family {
    const { store } = this.#engine;
    store.checkOpen();
    return findFamily(store, name);
  }
}
