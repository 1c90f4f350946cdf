// A lock does not keep a directory ours. It can be removed, moved or restored over, and on some runtimes RocksDB can open
// it all the same. A tenure tells whether it is still ours. Once it is not, it never is again, on any thread.
//
// An intruder shows in the lock before it reads anything, and in CURRENT before it lets go. So if both are in order
// after a sync, looked at in that order, any intruder that comes will find what was synced.

import path from 'node:path';
import { ShaleError } from '../errors.js';
import type { DirectoryLock, FileSystem, LockProof, Mark } from '../fs/file-system.js';
import { currentPath, type NumberedFile, numberedFiles } from './file-names.js';
import { guard } from './guarded-file-system.js';

const LOSSES = {
  moved: 'it was removed, moved or replaced',
  logsMoved: 'the directory of its logs was removed, moved or replaced',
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
  /** The version of CURRENT, or 0 if there is none. */
  current: 1,
  /** The version that CURRENT has or is about to have, since one thread may replace it while another looks. */
  coming: 2,
  /** The highest log that we removed or archived, which may be under a sync all the same. */
  retiredLog: 3,
} as const;

/** What the threads of one holder share. It is plain data and shared memory. */
export interface TenureTerms {
  readonly proof: LockProof;
  /** The directory of the logs, if that is another. */
  readonly logs: Mark | undefined;
  /** Whether goleveldb uses the database. Its lock and RocksDB's do not keep each other out, and it is slow to look for. */
  readonly seeksFlock: boolean;
  readonly memory: BigInt64Array;
}

/** A file that this thread is writing. */
interface Written extends Mark {
  /** Undefined after a failed write. */
  size: number | undefined;
}

/** One thread's view of whether a locked directory is still ours. */
export class Tenure {
  terms: TenureTerms;
  /** The only way in which a holder may change the directory. */
  readonly fs: FileSystem;
  readonly #plain: FileSystem;
  readonly #current: string;
  /** The log or MANIFEST that this thread has open and began last. A restore may write over it and leave all else. */
  #newest: Written | undefined;

  constructor(fs: FileSystem, terms: TenureTerms) {
    this.terms = terms;
    this.#plain = fs;
    this.#current = currentPath(terms.proof.directory.path);
    this.fs = guard(fs, this);
  }

  /** Whether any thread has found that the directory is no longer ours. */
  get isLost(): boolean {
    return Atomics.load(this.terms.memory, Slot.loss) !== 0n;
  }

  /** Throws unless the directory is still ours. */
  check(): void {
    this.#endIf(this.isLost ? undefined : this.#look(this.terms.seeksFlock));
  }

  /** As `check`, but it leaves out what can take milliseconds. */
  glance(): void {
    this.#endIf(this.isLost ? undefined : this.#look(false));
  }

  /** An intruder leaves a table as it is or deletes it. But in another database, its name is another table's. */
  checkReadable(): void {
    const loss = this.#look(false);
    if (loss && loss !== 'contested' && loss !== 'logsMoved') this.#endIf(loss);
  }

  /** Whether a path lies in the directory, or in that of its logs. */
  covers(target: string): boolean {
    const { proof, logs } = this.terms;
    const inside = path.resolve(target) + path.sep;
    return [proof.directory, logs].some((mark) => mark && inside.startsWith(mark.path + path.sep));
  }

  /** For a file that has just been made. */
  beginFile(file: string): Written {
    const written = { path: file, inode: this.#plain.identify(file)?.inode, size: 0 };
    // An intruder that came just before the creation may give a file of its own this name.
    this.glance();
    const type = namedBy(file)?.type;
    if (type === 'log' || (type === 'manifest' && path.dirname(file) === path.dirname(this.#current))) {
      this.#newest = written;
    }
    return written;
  }

  endFile(written: Written): void {
    if (this.#newest === written) this.#newest = undefined;
  }

  /** Throws unless a file that was just synced is in its place, in a directory that is still ours. */
  checkSynced(written: Written): void {
    this.check();
    const state = this.#stateOf(written);
    if (state === 'ours') return;
    this.#endIf(state === 'overwritten' ? state : this.#look(false));
    const named = namedBy(written.path);
    if (named?.type === 'log' && named.number <= Atomics.load(this.terms.memory, Slot.retiredLog)) return;
    // Nothing else has changed, so `resume` can still save what the file held.
    throw new ShaleError('IO', `${written.path} was deleted while it was being written`);
  }

  /** Runs a rename or, without `to`, a removal, so that no thread takes it for someone else's. The paths are absolute. */
  changeName(from: string, to: string | undefined, change: () => void): void {
    const { memory } = this.terms;
    const named = namedBy(from);
    this.check();
    if (named?.type === 'log' && named.number > Atomics.load(memory, Slot.retiredLog)) {
      Atomics.store(memory, Slot.retiredLog, BigInt(named.number));
    }
    if (to === this.#current) this.#changeCurrent(versionOf(this.#plain, from), change);
    else if (from === this.#current) this.#changeCurrent(0n, change);
    else change();
  }

  #look(seeksFlock: boolean): Loss | undefined {
    const { proof, logs } = this.terms;
    if (!this.#isInPlace(proof.directory)) return 'moved';
    const loss = this.#plain.checkLock(proof, seeksFlock);
    if (loss) return loss;
    if (!this.#isCurrentOurs()) return 'current';
    if (logs && !this.#isInPlace(logs)) return 'logsMoved';
    return this.#newest && this.#stateOf(this.#newest) === 'overwritten' ? 'overwritten' : undefined;
  }

  /** Records a loss, and throws if there has been one. */
  #endIf(loss: Loss | undefined): void {
    const { memory, proof } = this.terms;
    if (loss) Atomics.compareExchange(memory, Slot.loss, 0n, BigInt(LOSS_NAMES.indexOf(loss) + 1));
    if (!this.isLost) return;
    const reason = LOSSES[LOSS_NAMES[Number(Atomics.load(memory, Slot.loss)) - 1] as Loss];
    throw new ShaleError(
      'IO',
      `${proof.directory.path} is no longer ours: ${reason}. Nothing more is written to it until it is closed and reopened`,
    );
  }

  #isInPlace({ path, inode }: Mark): boolean {
    return this.#plain.identify(path)?.inode === inode;
  }

  #isCurrentOurs(): boolean {
    const { memory } = this.terms;
    for (;;) {
      const [coming, current] = [Atomics.load(memory, Slot.coming), Atomics.load(memory, Slot.current)];
      const found = versionOf(this.#plain, this.#current);
      if (found === current || found === coming) return true;
      if (Atomics.load(memory, Slot.coming) === coming && Atomics.load(memory, Slot.current) === current) return false;
    }
  }

  #stateOf({ path, inode, size }: Written): 'ours' | 'missing' | 'overwritten' {
    const found = this.#plain.identify(path);
    if (!found) return 'missing';
    return found.inode === inode && found.size === (size ?? found.size) ? 'ours' : 'overwritten';
  }

  /** One thread at a time changes CURRENT. */
  #changeCurrent(version: bigint, change: () => void): void {
    const { memory } = this.terms;
    Atomics.store(memory, Slot.coming, version);
    try {
      change();
    } finally {
      // A change that failed may have been made all the same.
      if (versionOf(this.#plain, this.#current) === version) Atomics.store(memory, Slot.current, version);
      else Atomics.store(memory, Slot.coming, Atomics.load(memory, Slot.current));
    }
  }
}

/** The tenure of the thread that took the lock. */
export class HeldDirectory extends Tenure {
  readonly #lock: DirectoryLock;

  private constructor(fs: FileSystem, lock: DirectoryLock) {
    const memory = new BigInt64Array(new SharedArrayBuffer(8 * Object.keys(Slot).length));
    memory[Slot.current] = memory[Slot.coming] = versionOf(fs, currentPath(lock.proof.directory.path));
    super(fs, { proof: lock.proof, logs: undefined, seeksFlock: false, memory });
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
  cover(walDirectory: string, seeksFlock: boolean): void {
    const logs = walDirectory === this.terms.proof.directory.path ? undefined : this.#lock.pin(walDirectory);
    this.terms = { ...this.terms, logs, seeksFlock };
  }

  release(): Promise<void> {
    return this.#lock.release();
  }
}

const namedBy = (file: string): NumberedFile | undefined => numberedFiles([path.basename(file)])[0];

function versionOf(fs: FileSystem, file: string): bigint {
  return fs.identify(file)?.version ?? 0n;
}
