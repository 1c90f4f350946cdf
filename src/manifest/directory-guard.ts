// Checks that a directory which we have locked is still ours. The lock alone does not ensure that: the directory can be
// removed, moved or restored over, and on some runtimes RocksDB can open it despite our lock. Writing on would then
// acknowledge writes that nobody can recover, or delete another database's files.
//
// Every thread that writes to the directory has its own `DirectoryGuard`, and writes only through that guard's `fs`
// (`guarded-file-system.ts`). The guards share their findings through shared memory. A check compares the directory,
// the lock, CURRENT and the file being written with what we left there.
//
// Invariants:
//
// 1. No file in the directory is created, renamed or removed without a check just before, and no sync of a file that
//    is being written succeeds without a check just after.
// 2. A loss is final. Once any thread has found one, every check on every thread throws until the database is reopened.
// 3. A check inspects the lock first and CURRENT second. Another engine shows in the lock before it reads anything, and
//    in CURRENT before it lets go of the lock. So if a check passes after a sync, any engine that comes later will find
//    what was synced.
// 4. The deletion of one WAL or of the MANIFEST, with all else in place, is not a loss. It fails the sync, but `resume`
//    can write new files.

import path from 'node:path';
import { type NumberedFile, numberedFiles } from '../fs/file-names.js';
import type { DirectoryLock, FileSystem, InodeRef, LockSearch, LockToken } from '../fs/file-system.js';
import { ShaleError } from '../util/errors.js';
import { CurrentWatch, EMPTY_CHECKSUM, extendChecksum, type OwnManifest } from './current-watch.js';
import { guardFileSystem } from './guarded-file-system.js';

/** The ways in which a directory can stop being ours, each with the reason that the error gives. */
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

/** The indexes of the values in the shared memory. */
const Slot = {
  /** The first loss that any thread found, as its index in LOSS_NAMES plus one, or 0 if there has been none. */
  loss: 0,
  /** The highest number of a WAL that we have removed or archived. A sync of such a WAL may still be in flight. */
  retiredWal: 1,
} as const;

const NO_SEARCH: LockSearch = { sockets: false, flock: false };
const QUICK_SEARCH: LockSearch = { sockets: true, flock: false };

/** What a thread needs to make its own guard. It is plain data and shared memory, so it can be posted to the thread. */
export interface DirectoryGuardSetup {
  readonly token: LockToken;
  /** The WAL directory, if it is not the database's directory. */
  readonly wals: InodeRef | undefined;
  /**
   * Whether checks look for goleveldb's `flock`, which our lock does not exclude. Looking is slow, so it is done only
   * in a database that goleveldb uses.
   */
  readonly seeksFlock: boolean;
  readonly memory: BigInt64Array;
  /** The shared memory of the `CurrentWatch`. */
  readonly current: BigInt64Array;
}

/** A file that this thread is writing. */
interface TrackedFile extends InodeRef, OwnManifest {
  /** The file's type if it is one of this database's WALs or MANIFESTs, and otherwise undefined. */
  readonly type: 'wal' | 'manifest' | undefined;
  /** The checksum of all that has been written. It is maintained only for a MANIFEST. */
  checksum: number;
  /** The size that the file should have, or undefined once a write to it has failed. */
  size: number | undefined;
}

/** Checks, for one thread, that a locked directory is still ours. */
export class DirectoryGuard {
  setup: DirectoryGuardSetup;
  /** The file system through which all changes to the directory must be made. */
  readonly fs: FileSystem;
  readonly #unguarded: FileSystem;
  readonly #current: CurrentWatch;
  /** The WALs that this thread has open, oldest first. They are checked because a restore may overwrite only a WAL. */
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

  /** Does what `check` does, except for the search for goleveldb's lock, which can take milliseconds. */
  quickCheck(): void {
    this.#check(QUICK_SEARCH);
  }

  /**
   * Throws if a file that was just opened for reading may belong to another database. It is enough that the directory
   * still holds this database: an engine that has only taken the lock may delete an SST, but never changes one.
   */
  checkReadable(): void {
    const loss = this.#inspect(NO_SEARCH);
    if (loss && loss !== 'missing' && loss !== 'contested' && loss !== 'walsMoved') this.#throwIfLost(loss);
  }

  /** Returns whether a path lies in the database's directory or in its WAL directory. */
  contains(target: string): boolean {
    const { token, wals } = this.setup;
    const inside = path.resolve(target) + path.sep;
    return [token.directory, wals].some((directory) => directory && inside.startsWith(directory.path + path.sep));
  }

  /** Starts tracking a file that has just been created. The path must be absolute. */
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
    // Check again, because an engine that arrived just before the creation may use the same name for a file of its own.
    this.quickCheck();
    if (tracked.type === 'wal') this.#wals.push(tracked);
    if (tracked.type === 'manifest') this.#manifest = tracked;
    return tracked;
  }

  noteWritten(tracked: TrackedFile, from: Uint8Array, at: number, count: number): void {
    if (tracked.type === 'manifest') tracked.checksum = extendChecksum(tracked.checksum, from.subarray(at, at + count));
  }

  /** Stops tracking a file that is being closed. */
  endFile(tracked: TrackedFile): void {
    if (tracked.type === 'wal') this.#wals = this.#wals.filter((wal) => wal !== tracked);
    if (tracked === this.#manifest) this.#manifest = undefined;
  }

  /** Throws unless a file that was just synced is still in its place, in a directory that is still ours. */
  checkSynced(tracked: TrackedFile): void {
    const isManifestMissing = this.#check({ sockets: true, flock: this.setup.seeksFlock });
    this.#checkInPlace(tracked);
    if (tracked.type === 'manifest') this.#current.noteSynced(tracked);
    if (tracked.type !== 'wal') return;
    // Recovery reaches a WAL only through the MANIFEST and every earlier WAL, so those must be in place too.
    for (const wal of this.#wals) if (wal !== tracked) this.#checkInPlace(wal);
    if (isManifestMissing) throw deletedError(this.#current.manifestPath);
  }

  /**
   * Checks the directory and runs `change`, which renames `from` to `to` or, without `to`, removes it. The change is
   * recorded, so that no thread takes it for another program's. Both paths must be absolute.
   */
  renameOrRemove(from: string, to: string | undefined, change: () => void): void {
    const { memory, seeksFlock } = this.setup;
    const named = parseFileName(from);
    // Looking for sockets lists the directory, which is too slow when thousands of SSTs are removed. The MANIFEST sync
    // that made them obsolete had the full check.
    this.#check({ sockets: named?.type !== 'sst' || to !== undefined, flock: seeksFlock });
    if (named?.type === 'wal' && named.number > Atomics.load(memory, Slot.retiredWal)) {
      Atomics.store(memory, Slot.retiredWal, BigInt(named.number));
    }
    if (to === this.#current.path) this.#current.change(from, this.#manifest, change);
    else if (from === this.#current.path) this.#current.change(undefined, undefined, change);
    else change();
  }

  /**
   * Throws unless the directory is still ours. Returns whether our MANIFEST is missing, which a new MANIFEST can mend.
   */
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

  /** Records `loss`, if it is the first, and throws if any thread has recorded one. */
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

/** The guard of the thread that took the directory's lock. It owns the lock, and must be released. */
export class HeldDirectory extends DirectoryGuard {
  readonly #lock: DirectoryLock;

  private constructor(fs: FileSystem, lock: DirectoryLock) {
    const memory = new BigInt64Array(new SharedArrayBuffer(8 * Object.keys(Slot).length));
    const current = CurrentWatch.begin(fs, lock.token.directory.path);
    super(fs, { token: lock.token, wals: undefined, seeksFlock: false, memory, current });
    this.#lock = lock;
  }

  /** Locks the directory against every other writer, or rejects with LOCKED. */
  static async lock(fs: FileSystem, directory: string): Promise<HeldDirectory> {
    const lock = await fs.lock(directory);
    try {
      return new HeldDirectory(fs, lock);
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  /**
   * Sets what is known only once the database has been read: where its WALs are, and whether goleveldb uses it. Call
   * this before `setup` is sent to another thread.
   */
  configure(walDirectory: string, seeksFlock: boolean): void {
    const wals = walDirectory === this.setup.token.directory.path ? undefined : this.#lock.pin(walDirectory);
    this.setup = { ...this.setup, wals, seeksFlock };
  }

  release(): Promise<void> {
    return this.#lock.release();
  }
}

const parseFileName = (file: string): NumberedFile | undefined => numberedFiles([path.basename(file)])[0];

/** Makes the error for a file that was deleted from a directory that is still ours. `resume` can recover from it. */
const deletedError = (file: string): ShaleError => new ShaleError('IO', `${file} was deleted while it was in use`);
