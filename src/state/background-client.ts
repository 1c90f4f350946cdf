import type { Command, Notice, SchedulerEvent, SchedulerLink, WorkReport } from '../background/protocol.js';
import type { DirectoryGuard } from '../manifest/directory-guard.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import { deserializeError, type ShaleError, serializeError } from '../util/errors.js';
import type { Progress } from '../util/long-operation.js';
import type { Store } from './store.js';

export type Done = (error?: ShaleError) => void;

interface Pending {
  readonly done: Done;
  readonly onProgress: ((progress: Progress) => void) | undefined;
}

/** The sums for one kind of background work, since the database was opened. */
export interface WorkTotals {
  count: number;
  inputBytes: number;
  outputBytes: number;
  milliseconds: number;
}

const noWork = (): WorkTotals => ({ count: 0, inputBytes: 0, outputBytes: 0, milliseconds: 0 });

/** The caller's side of the steward, which is started by the first request. It keeps the store in step with the news. */
export class BackgroundClient {
  readonly totals = { flush: noWork(), compaction: noWork(), move: noWork() };
  /** Called after each piece of news has been applied. */
  onChange: () => void = () => undefined;
  /** Called before this thread blocks, to do what the steward may be waiting for. */
  beforeWait: () => void = () => undefined;
  /** A failure that `resume` cannot undo. */
  fatal: ShaleError | undefined;
  readonly #store: Store;
  readonly #pending = new Map<number, Pending>();
  #link: SchedulerLink | undefined;
  #isLost = false;
  #lastId = 0;
  #keepAliveCount = 0;
  #sentSnapshots: readonly number[] = [];

  constructor(store: Store) {
    this.#store = store;
    store.onSstUnused = (sst) => this.notify({ type: 'release', sst });
    store.snapshots.onReleased = () => {
      if (this.#sentSnapshots.length > 0) this.#sendSnapshots();
    };
  }

  get isStarted(): boolean {
    return this.#link !== undefined;
  }

  /** Whether a job may still be running, with nobody to say when it ends. */
  get isLost(): boolean {
    return this.#isLost;
  }

  /** Starts the steward, and with it any compaction that is due. */
  start(): void {
    if (!this.#link) this.request({ type: 'settle' }, () => undefined);
  }

  /** `done` is called with the news, even inside `poll` or `wait`. Returns the request's id. */
  request(request: Command, done: Done, onProgress?: Pending['onProgress']): number {
    const id = ++this.#lastId;
    if (this.#isLost) {
      queueMicrotask(() => done(this.fatal));
      return id;
    }
    this.#pending.set(id, { done, onProgress });
    const link = this.#connect();
    this.#sendSnapshots();
    link.send({ ...request, id });
    return id;
  }

  /** A promise for work that ends with news. The process stays alive for it. */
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
      if (--this.#keepAliveCount === 0) this.#link?.keepAlive(false);
    };
  }

  notify(notice: Notice): void {
    if (!this.#isLost) this.#link?.send(notice);
  }

  poll(): void {
    this.#link?.poll();
  }

  /** Blocks until there has been news, or for a while. */
  wait(): void {
    this.beforeWait();
    this.#link?.wait();
  }

  /** Stops all writes, for a failure on this thread. */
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

  #sendSnapshots(): void {
    const told = this.#sentSnapshots;
    const snapshots = this.#store.snapshots.sequences;
    if (snapshots.length === told.length && snapshots.every((sequence, at) => sequence === told[at])) return;
    this.#sentSnapshots = snapshots;
    this.notify({ type: 'snapshots', snapshots });
  }

  #receive(event: SchedulerEvent): void {
    if (this.#store.state === 'closed' || this.#isLost) return;
    if (event.type === 'committed') {
      this.#install(event.edits);
      for (const report of event.reports) this.#count(report);
      if (event.id !== undefined) this.#finish(event.id, undefined);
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

  #finish(id: number, error: ShaleError | undefined): void {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    pending?.done(error);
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
