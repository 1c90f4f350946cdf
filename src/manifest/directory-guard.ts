// A lock does not keep a directory ours. It can be removed, moved or restored over, and on some runtimes RocksDB can open
// it all the same. A tenure tells whether it is still ours. Once it is not, it never is again, on any thread.
//
// An intruder shows in the lock before it reads anything, and in CURRENT before it lets go. So if both are in order
// after a sync, looked at in that order, any intruder that comes will find what was synced.

import path from 'node:path';
import { type NumberedFile, numberedFiles } from '../fs/file-names.js';
import type { DirectoryLock, FileSystem, InodeRef, LockSearch, LockToken } from '../fs/file-system.js';
import { ShaleError } from '../util/errors.js';
import { CurrentWatch, EMPTY_CHECKSUM, extendChecksum, type OwnManifest } from './current-watch.js';
import { guardFileSystem } from './guarded-file-system.js';

const LOSSES = {
  moved: 'it was removed, moved or replaced',
  walsMoved: 'the directory of its logs was removed, moved or replaced',
  removed: 'it was emptied, or its lock was deleted',
  contested: 'another program, such as RocksDB, has opened it or changed its LOCK file',
  current: 'another program has replaced its CURRENT file, as RocksDB or a restore does',
  overwritten: 'a file that was being written there has been replaced or overwritten',
};
type Loss = keyof typeof LOSSES;
const LOSS_NAMES = Object.keys(LOSSES) as Loss[];

/** The elements of the shared memory. */
const Slot = {
  /** One more than the position of the first loss that any thread saw. */
  loss: 0,
  /** The highest log that we removed or archived, which may be under a sync all the same. */
  retiredWal: 1,
} as const;

const NO_SEARCH: LockSearch = { sockets: false, flock: false };
const QUICK_SEARCH: LockSearch = { sockets: true, flock: false };

/** What the threads of one holder share. It is plain data and shared memory. */
export interface DirectoryGuardSetup {
  readonly token: LockToken;
  /** The directory of the logs, if that is another. */
  readonly wals: InodeRef | undefined;
  /** Whether goleveldb uses the database. Its lock and RocksDB's do not keep each other out, and it is slow to look for. */
  readonly seeksFlock: boolean;
  readonly memory: BigInt64Array;
  /** The memory of the watch on CURRENT. */
  readonly current: BigInt64Array;
}

/** A file that this thread is writing. */
interface TrackedFile extends InodeRef, OwnManifest {
  /** Undefined unless it is one of the database's own logs or MANIFESTs. */
  readonly type: 'wal' | 'manifest' | undefined;
  /** Kept for a MANIFEST alone. */
  checksum: number;
  /** Undefined after a failed write. */
  size: number | undefined;
}

/** One thread's view of whether a locked directory is still ours. */
export class DirectoryGuard {
  setup: DirectoryGuardSetup;
  /** The only way in which a holder may change the directory. */
  readonly fs: FileSystem;
  readonly #unguarded: FileSystem;
  readonly #current: CurrentWatch;
  /** The logs that this thread has open, oldest first. A restore may write over one and leave all else. */
  #wals: TrackedFile[] = [];
  #manifest: TrackedFile | undefined;

  constructor(fs: FileSystem, setup: DirectoryGuardSetup) {
    this.setup = setup;
    this.#unguarded = fs;
    this.#current = new CurrentWatch(fs, setup.token.directory.path, setup.current);
    this.fs = guardFileSystem(fs, this);
  }

  /** Whether any thread has found that the directory is no longer ours. */
  get isLost(): boolean {
    return Atomics.load(this.setup.memory, Slot.loss) !== 0n;
  }

  /** Throws unless the directory is still ours. */
  check(): void {
    this.#check({ sockets: true, flock: this.setup.seeksFlock });
  }

  /** As `check`, but it leaves out what can take milliseconds. */
  quickCheck(): void {
    this.#check(QUICK_SEARCH);
  }

  /** An intruder leaves a table as it is or deletes it. But in another database, its name is another table's. */
  checkReadable(): void {
    const loss = this.#inspect(NO_SEARCH);
    if (loss && loss !== 'missing' && loss !== 'contested' && loss !== 'walsMoved') this.#throwIfLost(loss);
  }

  /** Whether a path lies in the directory, or in that of its logs. */
  contains(target: string): boolean {
    const { token, wals } = this.setup;
    const inside = path.resolve(target) + path.sep;
    return [token.directory, wals].some((directory) => directory && inside.startsWith(directory.path + path.sep));
  }

  /** For a file that has just been made. */
  beginFile(file: string): TrackedFile {
    const { token, wals } = this.setup;
    const named = parseFileName(file);
    const home = ((named?.type === 'wal' && wals) || token.directory).path;
    const isOwn = named?.type === 'wal' || named?.type === 'manifest';
    const tracked: TrackedFile = {
      path: file,
      inode: this.#unguarded.identify(file)?.inode,
      type: isOwn && path.dirname(file) === home ? named.type : undefined,
      number: named?.number ?? 0,
      size: 0,
      checksum: EMPTY_CHECKSUM,
    };
    // An intruder that came just before the creation may give a file of its own this name.
    this.quickCheck();
    if (tracked.type === 'wal') this.#wals.push(tracked);
    if (tracked.type === 'manifest') this.#manifest = tracked;
    return tracked;
  }

  noteWritten(tracked: TrackedFile, from: Uint8Array, at: number, count: number): void {
    if (tracked.type === 'manifest') tracked.checksum = extendChecksum(tracked.checksum, from.subarray(at, at + count));
  }

  endFile(tracked: TrackedFile): void {
    if (tracked.type === 'wal') this.#wals = this.#wals.filter((wal) => wal !== tracked);
    if (tracked === this.#manifest) this.#manifest = undefined;
  }

  /** Throws unless a file that was just synced is in its place, in a directory that is still ours. */
  checkSynced(tracked: TrackedFile): void {
    const isManifestMissing = this.#check({ sockets: true, flock: this.setup.seeksFlock });
    this.#checkInPlace(tracked);
    if (tracked.type === 'manifest') this.#current.noteSynced(tracked);
    if (tracked.type !== 'wal') return;
    // Recovery gets to a log only by way of the MANIFEST and of every log before it.
    for (const wal of this.#wals) if (wal !== tracked) this.#checkInPlace(wal);
    if (isManifestMissing) throw deletedError(this.#current.manifestPath);
  }

  /** Runs a rename or, without `to`, a removal, so that no thread takes it for someone else's. The paths are absolute. */
  renameOrRemove(from: string, to: string | undefined, change: () => void): void {
    const { memory, seeksFlock } = this.setup;
    const named = parseFileName(from);
    // Tables go by the thousand, which is too often to list the directory. What let them go was checked in full.
    this.#check({ sockets: named?.type !== 'sst' || to !== undefined, flock: seeksFlock });
    if (named?.type === 'wal' && named.number > Atomics.load(memory, Slot.retiredWal)) {
      Atomics.store(memory, Slot.retiredWal, BigInt(named.number));
    }
    if (to === this.#current.path) this.#current.change(from, this.#manifest, change);
    else if (from === this.#current.path) this.#current.change(undefined, undefined, change);
    else change();
  }

  /** Throws unless the directory is still ours. Returns whether our MANIFEST is missing, which a new one can mend. */
  #check(search: LockSearch): boolean {
    const found = this.isLost ? undefined : this.#inspect(search);
    this.#throwIfLost(found === 'missing' ? undefined : found);
    return found === 'missing';
  }

  #inspect(search: LockSearch): Loss | 'missing' | undefined {
    const { token, wals } = this.setup;
    if (!this.#isInPlace(token.directory)) return 'moved';
    const loss = this.#unguarded.checkLock(token, search);
    if (loss) return loss;
    const state = this.#current.inspect();
    if (state === 'current' || state === 'overwritten') return state;
    if (wals && !this.#isInPlace(wals)) return 'walsMoved';
    const newest = this.#manifest ?? this.#wals.at(-1);
    if (newest && this.#stateOf(newest) === 'overwritten') return 'overwritten';
    return state === 'missing' ? state : undefined;
  }

  #checkInPlace(tracked: TrackedFile): void {
    const state = this.#stateOf(tracked);
    if (state === 'ours') return;
    if (state === 'overwritten') this.#throwIfLost(state);
    this.quickCheck();
    if (tracked.type === 'wal' && tracked.number <= Atomics.load(this.setup.memory, Slot.retiredWal)) return;
    throw deletedError(tracked.path);
  }

  /** Records a loss, and throws if there has been one. */
  #throwIfLost(loss: Loss | undefined): void {
    const { memory, token } = this.setup;
    if (loss) Atomics.compareExchange(memory, Slot.loss, 0n, BigInt(LOSS_NAMES.indexOf(loss) + 1));
    if (!this.isLost) return;
    const reason = LOSSES[LOSS_NAMES[Number(Atomics.load(memory, Slot.loss)) - 1] as Loss];
    throw new ShaleError(
      'IO',
      `${token.directory.path} is no longer ours: ${reason}. Nothing more is written to it until it is closed and reopened`,
    );
  }

  #isInPlace({ path, inode }: InodeRef): boolean {
    return this.#unguarded.identify(path)?.inode === inode;
  }

  #stateOf({ path, inode, size }: TrackedFile): 'ours' | 'missing' | 'overwritten' {
    const found = this.#unguarded.identify(path);
    if (!found) return 'missing';
    return found.inode === inode && found.size === (size ?? found.size) ? 'ours' : 'overwritten';
  }
}

/** The tenure of the thread that took the lock. */
export class HeldDirectory extends DirectoryGuard {
  readonly #lock: DirectoryLock;

  private constructor(fs: FileSystem, lock: DirectoryLock) {
    const memory = new BigInt64Array(new SharedArrayBuffer(8 * Object.keys(Slot).length));
    const current = CurrentWatch.begin(fs, lock.token.directory.path);
    super(fs, { token: lock.token, wals: undefined, seeksFlock: false, memory, current });
    this.#lock = lock;
  }

  /** Excludes every other writer of the directory, or rejects with LOCKED. */
  static async lock(fs: FileSystem, directory: string): Promise<HeldDirectory> {
    const lock = await fs.lock(directory);
    try {
      return new HeldDirectory(fs, lock);
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  /** Says what the directory turned out to hold, before any other thread is told the terms. */
  configure(walDirectory: string, seeksFlock: boolean): void {
    const wals = walDirectory === this.setup.token.directory.path ? undefined : this.#lock.pin(walDirectory);
    this.setup = { ...this.setup, wals, seeksFlock };
  }

  release(): Promise<void> {
    return this.#lock.release();
  }
}

const parseFileName = (file: string): NumberedFile | undefined => numberedFiles([path.basename(file)])[0];

/** Nothing else has changed, so `resume` can still save what the file held. */
const deletedError = (file: string): ShaleError => new ShaleError('IO', `${file} was deleted while it was in use`);
