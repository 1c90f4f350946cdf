// The interface through which the engine does all its I/O, so that tests can inject failures and crashes. Every failure
// is a ShaleError with the code IO that names the file, and `systemCode` gives its reason, such as ENOENT.

import type { ShaleError } from '../util/errors.js';

export interface ReadableFile {
  readonly path: string;
  size(): number;
  /**
   * Reads up to `length` bytes from `position` into `into` at `at`, and returns how many. It may read fewer than the
   * file has; 0 means the end of the file.
   */
  read(into: Uint8Array, at: number, length: number, position: number): number;
  /** Does what `read` does, off the event loop. The caller must leave that part of `into` alone until it settles. */
  readAsync(into: Uint8Array, at: number, length: number, position: number): Promise<number>;
  /** Closes the file, and never fails. Asynchronous reads that are under way still finish. */
  close(): void;
}

export interface WritableFile {
  readonly path: string;
  /** Appends up to `length` bytes of `from`, starting at `at`, and returns how many were written. */
  write(from: Uint8Array, at: number, length: number): number;
  /** Makes the file's content durable, though not its directory entry. */
  sync(): void;
  /**
   * Does what `sync` does, off the event loop, for all that was written before the call. `done` is always called later.
   */
  syncAsync(done: (error?: ShaleError) => void): void;
  /** Closes the file without a sync, and never fails. No `syncAsync` may be under way. */
  close(): void;
}

export interface FileStatus {
  readonly size: number;
  readonly isDirectory: boolean;
  /** The time of the last change, in milliseconds since the epoch. */
  readonly modified: number;
}

export interface FileIdentity {
  /** The device and inode numbers. No other file has the same while this file has a name or is open. */
  readonly inode: string;
  readonly size: number;
  /**
   * The modification time in nanoseconds. It changes when the file is written, and not when it is renamed or linked.
   */
  readonly version: bigint;
}

/** Where a file system that checks each opened file notes which one has passed, so that it need not check it again. */
export interface OpenHistory {
  checked?: FileIdentity | undefined;
}

/** A path, with the inode of the file that should be there. If the inode is undefined, nothing should be there. */
export interface InodeRef {
  readonly path: string;
  readonly inode: string | undefined;
}

/**
 * What a thread needs in order to check that a lock still holds. It is plain data and shared memory, so it can be sent
 * to any thread.
 */
export interface LockToken {
  readonly directory: InodeRef;
  /**
   * The socket or file whose existence keeps other writers of ours out. Where the fcntl lock on LOCK does that job
   * alone, there is no such file, and this is the directory itself.
   */
  readonly holder: InodeRef;
  /** The LOCK file, which other engines lock. */
  readonly lockFile: InodeRef;
  /**
   * The lock sockets that were in the directory when the lock was taken. It is set only if the holder has no socket
   * there itself, and any other socket is then an intruder's.
   */
  readonly deadSockets?: readonly string[];
  /** Shared memory that belongs to the lock's implementation. */
  readonly memory: Int32Array;
}

/**
 * How a lock was lost. 'removed' means that its file is no longer at its path, and 'contested' that another program has
 * taken a lock on the directory.
 */
export type LockLoss = 'removed' | 'contested';

/** Which of the costly searches for intruders `checkLock` makes, beyond its few `stat` calls. */
export interface LockSearch {
  /**
   * Whether to look for a new lock socket, which is the only sign of a writer from shaledb 0.1.0. That lists the
   * directory, if it has changed.
   */
  readonly sockets: boolean;
  /** Whether to look for goleveldb's flock. That reads /proc/locks, and may take milliseconds. */
  readonly flock: boolean;
}

export interface Pin {
  readonly ref: InodeRef;
  close(): void;
}

export interface DirectoryLock {
  readonly token: LockToken;
  /** Pins another directory, as `FileSystem.pin` does, until this lock is released. */
  pin(directory: string): InodeRef;
  /** Releases the lock. If another directory has taken the locked one's path by now, nothing in it is changed. */
  release(): Promise<void>;
}

export interface FileSystem {
  /**
   * Whether a removed file stays listed while anyone has it open, and fails to open as if forbidden. Windows does that.
   */
  readonly keepsRemovedNames: boolean;
  /** A caller that opens one file again and again passes the same `history` each time. */
  openForReading(path: string, history?: OpenHistory): ReadableFile;
  /** Creates a file, and fails if it exists. Files may be hard-linked into checkpoints, so none is ever overwritten. */
  create(path: string): WritableFile;
  /** Makes the content of a file durable, whoever wrote it. */
  syncFile(path: string): void;
  /** Makes the creations, renames, links and removals in a directory durable. */
  syncDirectory(path: string): void;
  /** Renames a file or a directory. If `to` is a file, it is replaced. */
  rename(from: string, to: string): void;
  link(existing: string, created: string): void;
  remove(path: string): void;
  /** Makes one directory, whose parent must exist. */
  makeDirectory(path: string): void;
  /** Removes an empty directory. */
  removeDirectory(path: string): void;
  list(directory: string): string[];
  /** Returns a file's size, kind and time, or undefined if nothing is at the path. */
  status(path: string): FileStatus | undefined;
  /** Returns a file's inode and version, or undefined if nothing is at the path. */
  identify(path: string): FileIdentity | undefined;
  /** Returns the path with its symbolic links resolved. */
  realPath(path: string): string;
  /**
   * Records a directory's inode and keeps it in use until `close`, so that no new directory at that path can pass for
   * it. Nothing on the disk is changed.
   */
  pin(directory: string): Pin;
  /** Locks a directory against every other writer, or rejects with LOCKED. */
  lock(directory: string): Promise<DirectoryLock>;
  /** Returns how a lock was lost, or undefined while it still holds. */
  checkLock(token: LockToken, search: LockSearch): LockLoss | undefined;
}
