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

/** An open database. It is also the raw table of the family `default`. */
export class Database extends Table<Raw, Raw, Buffer, Buffer> {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    super(rawContext(engine, findFamily(engine.store, DEFAULT_FAMILY)));
    this.#engine = engine;
    publish('open', this.path, this);
  }

  /** The absolute path of its directory. */
  get path(): string {
    return this.#engine.store.settings.directory;
  }

  /** Whose formats the directory is kept in. One that LevelDB made stays LevelDB's, without the features that it lacks. */
  get format(): 'rocksdb' | 'leveldb' {
    return this.#engine.store.version.isLevelDb ? 'leveldb' : 'rocksdb';
  }

  /** A column family seen through codecs. */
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

  /** A column family as it is stored: it takes strings, as UTF-8, or bytes, and returns buffers. */
  columnFamily(name: string): RawTable;
  columnFamily(name: string, second?: unknown, third?: unknown): RawTable {
    checkOneArgument('columnFamily(name)', name, second, third);
    return new Table(rawContext(this.#engine, this.#family(name)));
  }

  /** In the order that they were created. */
  columnFamilyNames(): string[] {
    const { store } = this.#engine;
    store.checkOpen();
    return [...store.families.values()].filter((family) => !family.isDropped).map((family) => family.name);
  }

  /** Resolves to the new family's raw table, once the family is durable. */
  createColumnFamily(name: string, options?: FamilyOptions): Promise<RawTable>;
  async createColumnFamily(name: string, options?: FamilyOptions, surplus?: unknown): Promise<RawTable> {
    checkNoSurplus('createColumnFamily(name, options)', surplus);
    const family = await createFamily(this.#engine, checkFamilyName(name), checkFamilyOptions(options));
    return new Table(rawContext(this.#engine, family));
  }

  /** Iterators that are open on the family go on working. */
  dropColumnFamily(name: string): Promise<void>;
  async dropColumnFamily(name: string, second?: unknown, third?: unknown): Promise<void> {
    checkOneArgument('dropColumnFamily(name)', name, second, third);
    await dropFamily(this.#engine, name);
  }

  /** Sees every write that has been acknowledged, in every family. */
  snapshot(): Snapshot {
    const { store } = this.#engine;
    store.checkOpen();
    return store.snapshots.take(store.lastSequence);
  }

  /** Writes the memtables of every family to tables, as one. */
  override flush(): Promise<void>;
  override async flush(...surplus: unknown[]): Promise<void> {
    checkNoCallback('flush()', ...surplus);
    await this.#engine.flush();
  }

  /** The committed writes after `sequence`, from the logs. It rejects with `NOT_FOUND` where those are gone. */
  updatesSince(sequence: number, options?: UpdatesOptions): AsyncGenerator<Update, void> {
    return updatesSince(this.#engine.store, sequence, options);
  }

  /** Commits another database's update, to the families of the same names. */
  apply(update: Update, options?: WriteOptions): Promise<void>;
  async apply(update: Update, options?: WriteOptions, surplus?: unknown): Promise<void> {
    const sync = syncOption(options, surplus);
    await this.#engine.submitBatch(batchOfUpdate(this.#engine, update)).acknowledge(sync);
  }

  /** Makes a read-only handle see all that its writer has acknowledged. A writer always does. */
  catchUp(): Promise<void> {
    return this.#engine.exclusively(async () => this.#engine.follower?.catchUp());
  }

  /** Resolves when no flush or compaction is under way or due. */
  waitForCompaction(): Promise<void> {
    return this.#engine.settle();
  }

  /** Takes writes again after an error stopped them. It rejects, and changes nothing, while the cause remains. */
  resume(): Promise<void> {
    return this.#engine.resume();
  }

  /** Makes a database of every write so far, in a directory that is missing or empty. Tables are hard-linked. */
  checkpoint(directory: string | URL, options?: LongOperation): Promise<Checkpoint> {
    return checkpoint(this.#engine, directory, options);
  }

  /** Adds a backup of every write so far to a directory of backups. Tables that are already there are not copied. */
  backup(backupDirectory: string | URL, options?: BackupOptions): Promise<BackupInfo> {
    return createBackup(this.#engine, backupDirectory, options);
  }

  /** The tables of every family, by level: level 0 newest first, and the others in key order. */
  liveFiles(): LiveFile[] {
    return liveFiles(this.#engine);
  }

  /** Checks the directory's files as they are now, as the top-level `verify` does. */
  verify(options?: LongOperation): Promise<VerifyReport> {
    return verifyOpen(this.#engine, options);
  }

  /** The shape of the tree, the use of memory, and totals of the background's work, as they are now. */
  stats(): Stats {
    return gatherStats(this.#engine);
  }

  /** Counters and histograms under the names of RocksDB's statistics, as far as the option `statistics` allows. */
  metrics(): Metrics {
    return gatherMetrics(this.#engine.store.meter, this.stats());
  }

  /** Adds a listener for one of the events in `DatabaseEvents`. */
  on<Name extends keyof DatabaseEvents>(name: Name, listener: (event: DatabaseEvents[Name]) => void): this {
    this.#engine.store.events.listenersOf(name, listener).add(listener);
    return this;
  }

  /** Removes a listener that `on` added. */
  off<Name extends keyof DatabaseEvents>(name: Name, listener: (event: DatabaseEvents[Name]) => void): this {
    this.#engine.store.events.listenersOf(name, listener).delete(listener);
    return this;
  }

  /** Finishes the writes that were already made, flushes, and stops compactions. Closing again does nothing more. */
  close(): Promise<void>;
  async close(...surplus: unknown[]): Promise<void> {
    checkNoCallback('close()', ...surplus);
    await this.#engine.close();
  }

  /** Closes the database. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #family(name: string): Family {
    const { store } = this.#engine;
    store.checkOpen();
    return findFamily(store, name);
  }
}
