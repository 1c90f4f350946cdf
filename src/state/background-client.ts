// The caller's end of the protocol in `background/protocol.ts`. It sends requests to the background scheduler, which
// the first request starts, and applies the scheduler's events to the `Store`.
//
// Events are applied on this thread and in order: by the event loop, or inside `poll` and `wait`. So any call of those
// two may install a new version, release memtables and run the callbacks of requests. A caller must not keep an
// unretained read view across one.

import type { Command, Notice, SchedulerEvent, SchedulerLink, WorkReport } from '../background/protocol.js';
import type { DirectoryGuard } from '../manifest/directory-guard.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import { assert } from '../util/assert.js';
import { asShaleError, deserializeError, type ShaleError, serializeError } from '../util/errors.js';
import type { Progress } from '../util/long-operation.js';
import type { Store } from './store.js';

/** Receives the answer to a command. `edits` are those that a change has committed. */
export type Done = (error?: ShaleError, edits?: readonly VersionEdit[]) => void;

interface Pending {
  readonly done: Done;
  readonly onProgress: ((progress: Progress) => void) | undefined;
}

/** The totals of one kind of background work since the database was opened. */
export interface WorkTotals {
  /** How many flushes, compactions or moves have finished. */
  count: number;
  /** The size of the SSTs that they took as input. It is 0 for flushes. */
  inputBytes: number;
  /** The size of the SSTs that they produced. */
  outputBytes: number;
  /** How long they took, added up. */
  milliseconds: number;
}

const noWork = (): WorkTotals => ({ count: 0, inputBytes: 0, outputBytes: 0, milliseconds: 0 });

/** Sends one database's requests to its background scheduler, and keeps the store in step with the events. */
export class BackgroundClient {
  readonly totals = { flush: noWork(), compaction: noWork(), move: noWork() };
  /** Is called after each event has been applied. */
  onChange: () => void = () => undefined;
  /** Is called before this thread blocks, to finish whatever the scheduler may be waiting for. */
  beforeWait: () => void = () => undefined;
  /** A failure that `resume` cannot undo. */
  fatal: ShaleError | undefined;
  readonly #store: Store;
  readonly #pending = new Map<number, Pending>();
  #link: SchedulerLink | undefined;
  #isLost = false;
  #lastId = 0;
  #keepAliveCount = 0;

  constructor(store: Store) {
    this.#store = store;
    store.onSstUnused = (sst) => this.notify({ type: 'release', sst });
    // Releases are sent together, with the next command or else in a microtask.
    store.snapshots.onReleased = () => queueMicrotask(() => this.#sendSnapshots());
  }

  get isStarted(): boolean {
    return this.#link !== undefined;
  }

  /** Whether the scheduler's thread has died. A job may then still be running, and nobody will report its end. */
  get isLost(): boolean {
    return this.#isLost;
  }

  /** Starts the scheduler, and with it any compaction that is due. */
  start(): void {
    if (!this.#link) this.request({ type: 'settle' }, () => undefined);
  }

  /** Sends a command, and returns its id. `done` is called when the answer is applied, even inside `poll` or `wait`. */
  request(request: Command, done: Done, onProgress?: Pending['onProgress']): number {
    const id = ++this.#lastId;
    if (this.#isLost) {
      queueMicrotask(() => done(this.fatal));
      return id;
    }
    let link: SchedulerLink;
    try {
      link = this.#connect();
    } catch (cause) {
      // The caller must get its answer all the same, or a flush would stay under way for ever.
      const error = asShaleError(cause, 'IO', 'loading the background program');
      this.#fail(error);
      queueMicrotask(() => done(error));
      return id;
    }
    this.#pending.set(id, { done, onProgress });
    this.#sendSnapshots();
    link.send({ ...request, id });
    return id;
  }

  /** Returns a promise for work that ends with a scheduler event, and keeps the process alive until then. */
  waitFor(start: (done: Done) => void): Promise<void> {
    const release = this.keepProcessAlive();
    return new Promise<void>((resolve, reject) => start((error) => (error ? reject(error) : resolve()))).finally(
      release,
    );
  }

  requestAndWait(request: Command): Promise<void> {
    return this.waitFor((done) => this.request(request, done));
  }

  /** Keeps the process alive until the returned function is called. */
  keepProcessAlive(): () => void {
    if (this.#keepAliveCount++ === 0) this.#link?.keepAlive(true);
    return () => {
      assert(this.#keepAliveCount > 0, 'the process is let go once for each time that it was kept alive');
      if (--this.#keepAliveCount === 0) this.#link?.keepAlive(false);
    };
  }

  notify(notice: Notice): void {
    if (!this.#isLost) this.#link?.send(notice);
  }

  poll(): void {
    this.#link?.poll();
  }

  /** Blocks this thread until an event has been applied, or for a short time. */
  wait(): void {
    this.beforeWait();
    this.#link?.wait();
  }

  /** Stops all writes and all background work, because of a failure on this thread. */
  halt(error: ShaleError): void {
    this.notify({ type: 'halt', error: serializeError(error) });
    this.#fail(error);
  }

  /** Stops the jobs, and waits until they have ended. */
  async close(): Promise<void> {
    if (this.#link && !this.#isLost) await this.requestAndWait({ type: 'close' }).catch(() => undefined);
    this.#link?.close();
    this.#link = undefined;
  }

  #connect(): SchedulerLink {
    if (this.#link) return this.#link;
    const { environment, settings, version, families, numbers, arena, directoryGuard } = this.#store;
    const setup = {
      settings,
      directoryGuard: (directoryGuard as DirectoryGuard).setup,
      version: version.snapshot(),
      isLevelDb: version.isLevelDb,
      families: [...families.values()].map((family) => family.describe()),
      fileNumbers: numbers.memory,
      memory: arena.memory,
    };
    this.#link = environment.connect(setup, (event) => this.#receive(event));
    this.#link.keepAlive(this.#keepAliveCount > 0);
    return this.#link;
  }

  /** Sends the changes in the live snapshots, so that later jobs keep what those snapshots see. */
  #sendSnapshots(): void {
    const changes = this.#store.snapshots.takeChanges();
    if (changes) this.notify({ type: 'snapshots', ...changes });
  }

  #receive(event: SchedulerEvent): void {
    if (this.#store.state === 'closed' || this.#isLost) return;
    if (event.type === 'committed') {
      if (event.filtered !== undefined) this.#store.pinForSnapshots(event.filtered);
      this.#install(event.edits);
      for (const report of event.reports) this.#count(report);
      if (event.id !== undefined) this.#finish(event.id, undefined, event.edits);
    } else if (event.type === 'done') {
      this.#finish(event.id, event.error && deserializeError(event.error));
    } else if (event.type === 'progress') {
      const onProgress = this.#pending.get(event.id)?.onProgress;
      if (onProgress) queueMicrotask(() => onProgress(event.progress));
    } else {
      this.#fail(deserializeError(event.error));
      if (event.type === 'lost') this.#lose(deserializeError(event.error));
    }
    this.onChange();
  }

  #install(edits: readonly VersionEdit[]): void {
    const { version, families } = this.#store;
    for (const edit of edits) {
      version.apply(edit);
      const familyVersion = version.families.get(edit.family);
      if (familyVersion) families.get(edit.family)?.setLevels(familyVersion.levels);
    }
  }

  #count(report: WorkReport): void {
    const totals = this.totals[report.type];
    totals.count++;
    totals.inputBytes += report.inputBytes;
    totals.outputBytes += report.outputBytes;
    totals.milliseconds += report.milliseconds;
    if (report.type !== 'move') this.#store.meter?.timers?.[report.type].add(report.milliseconds);
    this.#store.events.emit(report.type === 'flush' ? 'flush' : 'compaction', report);
  }

  #finish(id: number, error: ShaleError | undefined, edits?: readonly VersionEdit[]): void {
    const pending = this.#pending.get(id);
    assert(pending, 'each command is answered once');
    this.#pending.delete(id);
    pending.done(error, edits);
  }

  #fail(error: ShaleError): void {
    const store = this.#store;
    if (!store.failure) store.events.emit('error', error);
    store.failure ??= error;
  }

  #lose(error: ShaleError): void {
    this.#isLost = true;
    this.fatal = error;
    for (const id of [...this.#pending.keys()]) this.#finish(id, error);
  }
}
