import { BlobFiles } from '../blob/blob-files.js';
import type { Arena } from '../kernels/arena.js';
import type { DirectoryGuard } from '../manifest/directory-guard.js';
import type { FileNumbers } from '../manifest/file-numbers.js';
import type { Version } from '../manifest/version.js';
import type { MemoryBudget } from '../options/memory-budget.js';
import type { DatabaseSettings } from '../options/settings.js';
import type { ValueRules } from '../options/value-rules.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { SstCache } from '../sst/sst-cache.js';
import { assert } from '../util/assert.js';
import { ShaleError } from '../util/errors.js';
import { Meter } from '../util/meter.js';
import { Budget } from './budget.js';
import type { Environment } from './environment.js';
import { Events } from './events.js';
import { Family } from './family.js';
import { PinnedByReaders } from './pinned-by-readers.js';
import type { ReadView } from './read-view.js';
import { ScanPins } from './scan-pins.js';
import { type Snapshot, Snapshots } from './snapshots.js';

/** The state of an open database that the read path and the write path share. Only the caller's thread uses it. */
export class Store {
  /** In a writable database, this file system goes through the directory guard. */
  readonly environment: Environment;
  /** Tells whether the directory is still ours. A read-only handle has none. */
  readonly directoryGuard: DirectoryGuard | undefined;
  readonly settings: DatabaseSettings;
  /** This thread's copy of the current version. It applies the scheduler's edits as their events arrive. */
  version: Version;
  readonly numbers: FileNumbers;
  /** The memory that the database uses, and may share with others. */
  readonly budget: Budget;
  /** The budget's arena. */
  readonly arena: Arena;
  readonly ssts: SstCache;
  readonly blobs: BlobFiles;
  readonly families = new Map<number, Family>();
  readonly snapshots: Snapshots;
  readonly scans = new ScanPins();
  readonly pinned: PinnedByReaders;
  readonly events: Events;
  /** The counters and timers. There are none if `statistics` is off. */
  readonly meter: Meter | undefined;
  /** These are called when the last sequence number may have risen, and when the database starts to close. */
  readonly watchers = new Set<() => void>();
  /**
   * Where the tails of WALs were given up. In a WAL numbered lower than `below`, a write after `lastSequence` failed or
   * was not recovered, and must not be passed on by `updatesSince`.
   */
  readonly walEnds: { readonly below: number; readonly lastSequence: number }[] = [];
  /** The sequence number of the last write that readers can see. */
  lastSequence: number;
  /** While closing, only work that was already accepted goes on. Once closed, the arena may serve another database. */
  state: 'open' | 'closing' | 'closed' = 'open';
  /** Whether the open is still under way. Until it ends, only the open itself may flush. */
  isRecovering = true;
  /** Whether a write has filled a memtable since the write controller last looked. */
  hasFullMemtable = false;
  /** The error that stopped writes, until `resume()` clears it. RocksDB calls this the background error. */
  failure: ShaleError | undefined;
  /** Is called when an SST that has left the current version loses its last reader, and so may be deleted. */
  onSstUnused: (number: number) => void = () => undefined;
  readonly #familiesByName = new Map<string, Family>();

  constructor(
    environment: Environment,
    settings: DatabaseSettings,
    version: Version,
    numbers: FileNumbers,
    directoryGuard: DirectoryGuard | undefined,
    memoryBudget: MemoryBudget | undefined,
  ) {
    this.environment = environment;
    this.directoryGuard = directoryGuard;
    this.settings = settings;
    this.version = version;
    this.numbers = numbers;
    this.lastSequence = version.lastSequence;
    const { directory, maxOpenFiles, borrowsDescriptors, statistics } = settings;
    this.events = new Events(directory);
    this.meter = statistics === 'off' ? undefined : new Meter(statistics === 'timers');
    this.budget = Budget.join(this, memoryBudget);
    this.arena = this.budget.arena;
    this.snapshots = new Snapshots(() => environment.now());
    const onUnused = (number: number): void => {
      this.pinned.forgetSst(number);
      this.onSstUnused(number);
    };
    this.ssts = new SstCache(environment.fs, this.budget.sstRegistry, {
      directory,
      maxOpenFiles,
      borrowsDescriptors,
      onUnused,
    });
    this.pinned = new PinnedByReaders(this.ssts, !settings.readOnly, () => this.scans.all.first);
    this.blobs = new BlobFiles(this.ssts.files, this.arena, directory, maxOpenFiles);
  }

  /** Adds a family that the current version already has. */
  addFamily(description: FamilyDescriptor, rules: ValueRules): Family {
    assert(!this.families.has(description.id), 'a family is added once');
    const levels = this.version.families.get(description.id)?.levels ?? [[]];
    const family = new Family(this.arena, this.ssts, this.pinned, description, rules, levels);
    this.families.set(family.id, family);
    this.#familiesByName.set(family.name, family);
    return family;
  }

  removeFamily(family: Family): void {
    assert(this.families.get(family.id) === family, 'a family is removed once');
    this.families.delete(family.id);
    this.#familiesByName.delete(family.name);
    // While a read-only handle catches up, a dropped family and its successor can have the same name.
    for (const other of this.families.values())
      if (other.name === family.name) this.#familiesByName.set(other.name, other);
    family.dispose();
  }

  familyNamed(name: string): Family | undefined {
    return this.#familiesByName.get(name);
  }

  /** Makes the live snapshots keep a family's present view, before SSTs that lack some of its rows are installed. */
  pinForSnapshots(id: number): void {
    const family = this.families.get(id);
    if (family) this.snapshots.pinFamily(family);
  }

  /** Returns the read view for a reader at a live snapshot and its sequence number, or else at the last one. */
  viewAt(family: Family, sequence: number, snapshot: Snapshot | undefined): ReadView {
    const own = snapshot && this.snapshots.ownView(snapshot, family);
    if (own) return own;
    return sequence === this.lastSequence ? family.view : (this.snapshots.pinnedView(sequence, family) ?? family.view);
  }

  /** Must be called after each run of inserts into a family's active memtable. */
  noteGrowth({ active, settings }: Family): void {
    if (active.size >= settings.writeBufferSize) this.hasFullMemtable = true;
  }

  wakeWatchers(): void {
    if (this.watchers.size > 0) for (const wake of this.watchers) wake();
  }

  checkOpen(): void {
    if (this.state !== 'open') throw new ShaleError('CLOSED', `the database ${this.settings.directory} is closed`);
  }

  checkWritable(): void {
    this.checkOpen();
    if (this.settings.readOnly) throw new ShaleError('READ_ONLY', `${this.settings.directory} was opened read-only`);
    if (this.failure) throw this.refusal(this.failure);
  }

  /** Returns the error for a write that is refused because of an earlier failure. */
  refusal({ code, message, cause }: ShaleError): ShaleError {
    const until = this.directoryGuard?.isLost ? 'the database is reopened' : 'resume()';
    return new ShaleError(code, `writes have stopped until ${until}, because of this error: ${message}`, { cause });
  }

  /**
   * Closes the files, frees what the store has in the arena, and leaves the budget. `hasLostReader` says that a flush
   * on another thread may still be reading memtables, which its pins then keep allocated.
   */
  release(hasLostReader: boolean): void {
    this.state = 'closed';
    this.scans.releaseAll();
    this.snapshots.close();
    for (const family of this.families.values()) family.dispose();
    this.ssts.closeFiles();
    this.blobs.release();
    this.budget.leave(this, hasLostReader);
  }
}
