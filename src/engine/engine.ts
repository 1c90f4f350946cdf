// The engine of one open database. It creates the parts, connects them, and runs the operations that involve several of
// them: flush, manual compaction, resume and close. Each part owns its own state:
//
//   store       memtables, read views, snapshots, caches and the current version (state/)
//   writer      group commit, with the write controller behind it (write/)
//   wals        the open WAL files and their syncs (wal/)
//   flusher     immutable memtables on their way to SSTs (write/)
//   reader      gets and scans (read/)
//   background  the link to the scheduler, which owns the MANIFEST and compaction on another thread (background/)
import { ObsoleteFilePurger } from '../background/obsolete-file-purger.js';
import type { Data } from '../format/text.js';
import { failureOf } from '../fs/io-error.js';
import type { HeldDirectory } from '../manifest/directory-guard.js';
import type { KeyBounds } from '../manifest/levels.js';
import { Reader } from '../read/reader.js';
import type { OptionsFileUpdater } from '../recovery/options-file-updater.js';
import type { Secondary } from '../recovery/secondary.js';
import { BackgroundClient } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import type { TransactionHost } from '../transaction/host.js';
import { Transactions } from '../transaction/transactions.js';
import type { ShaleError } from '../util/errors.js';
import type { Progress } from '../util/long-operation.js';
import { checkSignal, type LongOperation } from '../util/long-operation.js';
import { LiveWals } from '../wal/live-wals.js';
import type { BatchBuilder } from '../write/batch-builder.js';
import { Flusher } from '../write/flusher.js';
import { resolveRanges } from '../write/resolve-ranges.js';
import { storedValue } from '../write/stored-value.js';
import { TimedWriter } from '../write/timed-writer.js';
import { MAX_WALS, WriteController } from '../write/write-controller.js';
import { Writer } from '../write/writer.js';
import { startDirectoryPolling } from './directory-polling.js';
import { InfoLog } from './info-log.js';
import { Upkeep } from './upkeep.js';

/** An open database, below its public interface. */
export class Engine implements TransactionHost {
  readonly store: Store;
  readonly optionsFile: OptionsFileUpdater;
  readonly background: BackgroundClient;
  readonly wals: LiveWals;
  readonly flusher: Flusher;
  readonly writer: Writer;
  readonly reader: Reader;
  readonly infoLog: InfoLog;
  readonly upkeep: Upkeep;
  readonly transactions: Transactions;
  /** Catches up with the directory's writer. Only a read-only handle has one. */
  secondary: Secondary | undefined;
  readonly #controller: WriteController;
  readonly #held: HeldDirectory | undefined;
  readonly #stopDirectoryPolling: (() => void) | undefined;
  /** The operations in progress that `close` must wait for. */
  readonly #tasks = new Set<Promise<unknown>>();
  #lastExclusive: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(store: Store, optionsFile: OptionsFileUpdater, held: HeldDirectory | undefined) {
    const { environment, arena, numbers, settings, version } = store;
    const timers = store.meter?.timers;
    this.store = store;
    this.optionsFile = optionsFile;
    this.#held = held;
    this.background = new BackgroundClient(store);
    this.wals = new LiveWals(environment.fs, arena, numbers.take(), {
      directory: settings.walDirectory,
      newNumber: () => numbers.take(),
      linksWals: !version.isLevelDb,
      timers,
    });
    this.flusher = new Flusher(store, this.wals, this.background);
    const controller = new WriteController(store, this.wals, this.flusher, this.background);
    this.#controller = controller;
    const parts = [store, this.wals, controller, this.background] as const;
    this.writer = timers ? new TimedWriter(timers, ...parts) : new Writer(...parts);
    this.infoLog = new InfoLog(store);
    this.upkeep = new Upkeep(store, this.flusher, this.background);
    this.reader = new Reader(store);
    this.transactions = new Transactions(this);
    this.reader.onSkipped = (family, entries) => controller.noteSkipped(family, entries);
    this.background.onChange = () => this.writer.recheckLimits();
    this.#stopDirectoryPolling = held && startDirectoryPolling(this);
  }

  /**
   * Stops writes and throws unless the directory is still ours. Changes to files are checked anyway, so this is for
   * operations that may finish without touching one.
   */
  checkDirectory(): void {
    const error = failureOf(() => this.#held?.check());
    if (!error) return;
    this.halt(error);
    throw error;
  }

  /** Stops all writes, and fails those that are waiting. */
  halt(error: ShaleError): void {
    this.background.halt(error);
    this.writer.recheckLimits();
  }

  /** Prepares for a read, and returns the sequence number that it sees, given the caller's `snapshot` option. */
  beginRead(family: Family, snapshot: unknown): number {
    const { store } = this;
    store.checkOpen();
    this.background.poll();
    family.checkLive();
    return snapshot === undefined ? store.lastSequence : store.snapshots.sequenceOf(snapshot);
  }

  /** Checks that a put, a merge or a delete may be made, and returns the value to give to the writer. */
  beginWrite(family: Family, kind: number, value: Data): Data {
    this.store.checkWritable();
    family.checkLive();
    return storedValue(this.store, family, kind, value);
  }

  /**
   * Queues a batch, after which its builder cannot be used. The caller must follow with the writer's `acknowledge` or
   * `acknowledgeNow`.
   */
  submitBatch(builder: BatchBuilder): Writer {
    const { store, writer } = this;
    store.checkWritable();
    let { batch } = builder;
    for (const family of builder.families) family.checkLive();
    if (builder.openPrefixes.size > 0 || (builder.hasRanges && store.version.isLevelDb)) {
      writer.drainNow();
      batch = resolveRanges(this.reader, builder);
    }
    writer.addBatch(batch);
    builder.finish();
    return writer;
  }

  /** Flushes every write made before the call, in these families or else in all of them. */
  async flush(families?: readonly Family[]): Promise<void> {
    this.store.checkWritable();
    for (const family of families ?? []) family.checkLive();
    this.checkDirectory();
    await this.track(this.#flush(families));
  }

  async compact(family: Family, bounds: KeyBounds, { signal, onProgress }: LongOperation): Promise<void> {
    const { background } = this;
    checkSignal(signal);
    await this.flush([family]);
    checkSignal(signal);
    this.store.checkWritable();
    let request = 0;
    const cancel = (): void => background.notify({ type: 'cancel', request });
    const failures: unknown[] = [];
    const report = (progress: Progress): void => {
      try {
        if (failures.length === 0) onProgress?.(progress);
      } catch (error) {
        failures.push(error);
        cancel();
      }
    };
    signal?.addEventListener('abort', cancel);
    await background
      .waitFor((done) => {
        request = background.request({ type: 'compact', family: family.id, bounds }, done, report);
      })
      .catch((error) => failures.push(error));
    signal?.removeEventListener('abort', cancel);
    if (failures.length > 0) throw failures[0];
  }

  /** Waits until no flush or compaction is under way or due. */
  async settle(): Promise<void> {
    this.store.checkWritable();
    this.upkeep.checkAges();
    if (this.background.isStarted) await this.background.requestAndWait({ type: 'settle' });
  }

  /**
   * Takes writes again after a failure. The WALs may be damaged, so none is trusted: everything in memory is flushed
   * before any new write is accepted.
   */
  resume(): Promise<void> {
    return this.exclusively(async () => {
      const { store, background, wals } = this;
      this.checkDirectory();
      if (!store.failure) return;
      if (background.fatal) throw background.fatal;
      await this.writer.drain()?.catch(() => undefined);
      await wals.idle();
      await background.requestAndWait({ type: 'resume' });
      // This must follow the new MANIFEST. The old one may have a family whose creation failed, and OPTIONS must keep
      // that family's settings for as long as it does.
      this.optionsFile.update();
      wals.abandon();
      this.invalidateWalTails();
      await background.waitFor((done) =>
        this.flusher.flushEverything((error) => {
          // This must happen while the event is applied. Later, it could wipe out a failure that follows at once.
          store.failure = error;
          done(error);
        }),
      );
    });
  }

  /**
   * Records that the WALs so far may end in writes that failed, or that recovery left out. Their sequence numbers will
   * be used again, and `updatesSince` must not mistake the old writes for the new. An ingestion could use them without
   * writing to any WAL, so if WALs are archived, a new one is started to mark the boundary.
   */
  invalidateWalTails(): void {
    const { walEnds, lastSequence, settings } = this.store;
    walEnds.push({ below: this.wals.number, lastSequence });
    if (settings.walTtlSeconds > 0 || settings.walSizeLimit > 0) this.wals.begin(lastSequence + 1);
  }

  /** Runs an operation after every earlier exclusive one has ended. `close` waits for it. */
  async exclusively<T>(operation: () => Promise<T>): Promise<T> {
    this.store.checkOpen();
    const result = this.#lastExclusive.then(operation);
    this.#lastExclusive = result.catch(() => undefined);
    return this.track(result);
  }

  /** Makes `close` wait for an operation. */
  track<T>(work: Promise<T>): Promise<T> {
    this.#tasks.add(work);
    return work.finally(() => this.#tasks.delete(work));
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  /** Releases everything without writing, after an open that failed. */
  async abandon(): Promise<void> {
    await this.#stop();
    await this.#held?.release();
  }

  async #flush(families: readonly Family[] | undefined): Promise<void> {
    const { store } = this;
    const stalled = this.writer.drain();
    if (stalled) await stalled;
    // Each flush keeps a WAL open until it ends. So past a limit, calls wait for the flushes under way, and share the next.
    if (this.wals.count > MAX_WALS) await this.background.waitFor((done) => this.flusher.flush([], done));
    if (store.failure) throw store.refusal(store.failure);
    const live = families?.filter(({ id }) => store.families.has(id)) ?? [...store.families.values()];
    await this.background.waitFor((done) => this.flusher.flush(live, done));
  }

  /**
   * Finishes accepted work, flushes and stops. After a failure the WALs stay as they are, for the next open to replay.
   */
  async #close(): Promise<void> {
    const { store } = this;
    const { environment, settings, version } = store;
    store.state = 'closing';
    store.wakeWatchers();
    store.events.emit('close', undefined);
    try {
      await this.writer.drain()?.catch(() => undefined);
      while (this.#tasks.size > 0) await Promise.allSettled(this.#tasks);
      // If the directory is no longer ours, writes that only its WALs held may be gone, and the caller must be told.
      const needsWals = [...store.families.values()].some(
        ({ active, immutable }) => active.size > 0 || immutable.length > 0,
      );
      if (needsWals && (!store.failure || store.directoryGuard?.isLost)) this.checkDirectory();
      if (settings.readOnly || store.failure) return;
      await this.#flush(undefined);
      if (this.optionsFile.configuration.noteWalsUnused()) this.optionsFile.update();
      await this.upkeep.beforeClose();
    } finally {
      const hasChanged = this.background.isStarted;
      await this.#stop();
      if (hasChanged && !store.failure)
        new ObsoleteFilePurger(environment.fs, environment.now, settings).removeOrphans(version);
      await this.#held?.release();
    }
  }

  async #stop(): Promise<void> {
    this.#stopDirectoryPolling?.();
    this.#controller.close();
    await this.wals.idle();
    await this.background.close();
    this.wals.abandon();
    this.infoLog.close();
    this.secondary?.close();
    this.reader.close();
    this.store.release(this.background.isLost);
  }
}
