// The engine's only way to the disk, so that tests can fail and crash it.
// Every failure is a ShaleError with the code IO that names the file; `systemCode` gives the reason, such as ENOENT.

import type { ShaleError } from '../util/errors.js';

export interface ReadableFile {
  readonly path: string;
  size(): number;
  /** Reads up to `length` bytes and returns how many. That may be fewer than there are; 0 means the end. */
  read(into: Uint8Array, at: number, length: number, position: number): number;
  /** As `read`, off the event loop. */
  readAsync(into: Uint8Array, at: number, length: number, position: number): Promise<number>;
  /** Never fails. */
  close(): void;
}

export interface WritableFile {
  readonly path: string;
  /** Appends up to `length` bytes and returns how many. */
  write(from: Uint8Array, at: number, length: number): number;
  /** Makes the content durable, though not the directory entry. */
  sync(): void;
  /** As `sync`, off the event loop. It covers what was written before the call. `done` is never called at once. */
  syncAsync(done: (error?: ShaleError) => void): void;
  /** Never fails, and does not wait: only `sync` says what is durable. No `syncAsync` may be under way. */
  close(): void;
}

export interface FileStatus {
  readonly size: number;
  readonly isDirectory: boolean;
  /** Milliseconds since the epoch. */
  readonly modified: number;
}

export interface FileIdentity {
  /** No other file has it while this one has a name or is open. */
  readonly inode: string;
  readonly size: number;
  /** Changes when the file is written, and not when it is renamed or linked. */
  readonly version: bigint;
}

/** A path, and the file that should be there. Without an inode, nothing should be. */
export interface InodeRef {
  readonly path: string;
  readonly inode: string | undefined;
}

/** What any thread needs in order to ask whether a lock still holds. It is plain data and shared memory. */
export interface LockToken {
  readonly directory: InodeRef;
  /** The socket or the file that keeps other writers of ours out. It is the directory if `lockFile` does that too. */
  readonly holder: InodeRef;
  /** The file that other engines lock. */
  readonly lockFile: InodeRef;
  /** Where the holder has no socket in the directory: those that were there when it came. Any other is an intruder's. */
  readonly deadSockets?: readonly string[];
  /** For the file system's own use. */
  readonly memory: Int32Array;
}

/** 'removed' means that the lock's file is no longer at its path, and 'contested' that another program has had a lock. */
export type LockLoss = 'removed' | 'contested';

/** The intruders that take more than a few `stat` calls to look for. */
export interface LockSearch {
  /** Our first release. It takes a listing of the directory, if that has changed. */
  readonly sockets: boolean;
  /** goleveldb. It may take milliseconds. */
  readonly flock: boolean;
}

export interface Pin {
  readonly ref: InodeRef;
  close(): void;
}

export interface DirectoryLock {
  readonly token: LockToken;
  /** Marks another directory. Until the release, none that is made in its place can pass for it. */
  pin(directory: string): InodeRef;
  /** Changes nothing at the directory's path if another directory is there by now. */
  release(): Promise<void>;
}

export interface FileSystem {
  /** Whether a removed file stays listed for as long as anyone has it open, and is refused as a forbidden one is. */
  readonly keepsRemovedNames: boolean;
  openForReading(path: string): ReadableFile;
  /** Fails if the file exists: files may be hard-linked into checkpoints, so none is ever overwritten. */
  create(path: string): WritableFile;
  /** Makes the content of a file durable, whoever wrote it. */
  syncFile(path: string): void;
  /** Makes the creations, renames, links and removals in a directory durable. */
  syncDirectory(path: string): void;
  /** Replaces `to` if it is a file. */
  rename(from: string, to: string): void;
  link(existing: string, created: string): void;
  remove(path: string): void;
  /** Makes one directory, whose parent must exist. */
  makeDirectory(path: string): void;
  /** Removes an empty directory. */
  removeDirectory(path: string): void;
  list(directory: string): string[];
  /** Undefined if nothing is there. */
  status(path: string): FileStatus | undefined;
  /** Undefined if nothing is there. */
  identify(path: string): FileIdentity | undefined;
  /** The path with symbolic links resolved. */
  realPath(path: string): string;
  /** Marks a directory, and changes nothing. Until `close`, none that is made in its place can pass for it. */
  pin(directory: string): Pin;
  /** Excludes every other writer of the directory, or rejects with LOCKED. */
  lock(directory: string): Promise<DirectoryLock>;
  /** Undefined while a lock holds. */
  checkLock(token: LockToken, search: LockSearch): LockLoss | undefined;
}
