// The real FileSystem, on node:fs. It hides the differences between Linux, macOS and Windows.

import fs from 'node:fs';
import type { ShaleError } from '../util/errors.js';
import { checkLock, lockDirectory } from './directory-lock.js';
import type { FileStatus, FileSystem, ReadableFile, WritableFile } from './file-system.js';
import { identify, PinnedDirectory } from './inodes.js';
import { hasCode, ioError } from './io-error.js';

/** The pauses between attempts at a rename on Windows, in milliseconds. */
const RENAME_PAUSES = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

const isWindows = (): boolean => process.platform === 'win32';

function withIoError<T>(action: string, path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw ioError(error, action, path);
  }
}

class NodeFile implements ReadableFile, WritableFile {
  readonly path: string;
  /**
   * The descriptor, or -1 once closed. The system reuses the number, so a late call must not reach another file with
   * it.
   */
  #descriptor: number;
  #readsUnderWay = 0;
  /** The descriptor of a closed file that asynchronous reads are still using, or -1. */
  #closeAfterReads = -1;
  #forAsyncSyncs: NodeFile | undefined;

  constructor(path: string, flags: string) {
    this.path = path;
    this.#descriptor = fs.openSync(path, flags);
  }

  size(): number {
    return withIoError('get the size of', this.path, () => fs.fstatSync(this.#descriptor).size);
  }

  read(into: Uint8Array, at: number, length: number, position: number): number {
    try {
      return fs.readSync(this.#descriptor, into, at, length, position);
    } catch (error) {
      throw ioError(error, 'read', this.path);
    }
  }

  async readAsync(into: Uint8Array, at: number, length: number, position: number): Promise<number> {
    this.#readsUnderWay++;
    try {
      return await new Promise((resolve, reject) => {
        fs.read(this.#descriptor, into, at, length, position, (error, count) =>
          error ? reject(error) : resolve(count),
        );
      });
    } catch (error) {
      throw ioError(error, 'read', this.path);
    } finally {
      this.#readsUnderWay--;
      this.#closeIfDue();
    }
  }

  write(from: Uint8Array, at: number, length: number): number {
    try {
      return fs.writeSync(this.#descriptor, from, at, length);
    } catch (error) {
      throw ioError(error, 'write', this.path);
    }
  }

  sync(): void {
    withIoError('sync', this.path, () => fs.fdatasyncSync(this.#descriptor));
  }

  syncAsync(done: (error?: ShaleError) => void): void {
    const finish = (error: unknown): void => done(error ? ioError(error, 'sync', this.path) : undefined);
    try {
      fs.fdatasync(this.#asyncSyncDescriptor(), finish);
    } catch (error) {
      process.nextTick(finish, error);
    }
  }

  close(): void {
    if (this.#descriptor < 0) return;
    this.#forAsyncSyncs?.close();
    this.#closeAfterReads = this.#descriptor;
    this.#descriptor = -1;
    this.#closeIfDue();
  }

  /**
   * Returns the descriptor for `syncAsync`. Linux reports a failed writeback only once to each descriptor, so a
   * blocking sync and an asynchronous one that overlap must not share one.
   */
  #asyncSyncDescriptor(): number {
    if (process.platform !== 'linux' || this.#descriptor < 0) return this.#descriptor;
    try {
      this.#forAsyncSyncs ??= new NodeFile(this.path, 'r');
      return this.#forAsyncSyncs.#descriptor;
    } catch (error) {
      // The file is a WAL that has been deleted or archived, so nothing in it is still needed.
      if (hasCode(error, 'ENOENT')) return this.#descriptor;
      throw error;
    }
  }

  #closeIfDue(): void {
    if (this.#closeAfterReads < 0 || this.#readsUnderWay > 0) return;
    try {
      fs.closeSync(this.#closeAfterReads);
    } catch {
      // The descriptor is gone even if `close` fails, and only a sync says what is durable.
    }
    this.#closeAfterReads = -1;
  }
}

function syncPath(path: string, flags: string, sync: (descriptor: number) => void): void {
  const descriptor = fs.openSync(path, flags);
  try {
    sync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function syncDirectory(path: string): void {
  try {
    if (isWindows()) syncIfAllowed(path);
    else syncPath(path, 'r', fs.fsyncSync);
  } catch (error) {
    // Some shared and network file systems cannot sync a directory, and that is not treated as an error.
    if (!hasCode(error, 'EINVAL', 'ENOTSUP')) throw ioError(error, 'sync the directory', path);
  }
}

/**
 * Syncs on Windows, as far as it allows. Windows syncs only what is open for writing, promises nothing for a directory,
 * and refuses with many different codes, so only real disk errors are thrown.
 */
function syncIfAllowed(path: string): void {
  try {
    syncPath(path, 'r+', fs.fsyncSync);
  } catch (error) {
    if (hasCode(error, 'EIO', 'ENOSPC')) throw error;
  }
}

function renameOnWindows(from: string, to: string): void {
  for (let attempts = 0; ; attempts++) {
    try {
      fs.renameSync(from, to);
      break;
    } catch (error) {
      // Windows refuses a rename while a reader or a virus scanner has the target open, which is seldom for long.
      if (attempts === RENAME_PAUSES.length || !hasCode(error, 'EPERM', 'EACCES', 'EBUSY')) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RENAME_PAUSES[attempts]);
  }
  // Where the directory cannot be synced, syncing the file is what makes its new name durable.
  syncIfAllowed(to);
}

function status(path: string): FileStatus | undefined {
  try {
    const found = fs.statSync(path, { throwIfNoEntry: false });
    return found && { size: found.size, isDirectory: found.isDirectory(), modified: found.mtimeMs };
  } catch (error) {
    if (hasCode(error, 'ENOTDIR')) return undefined;
    throw ioError(error, 'examine', path);
  }
}

export const nodeFileSystem: FileSystem = {
  keepsRemovedNames: isWindows(),
  openForReading: (path) => withIoError('open', path, () => new NodeFile(path, 'r')),
  // Files are written in append mode. If someone truncates one, it then stays shorter than what we wrote, which the
  // directory guard notices.
  create: (path) => withIoError('create', path, () => new NodeFile(path, isWindows() ? 'wx' : 'ax')),
  syncFile: (path) => withIoError('sync', path, () => syncPath(path, isWindows() ? 'r+' : 'r', fs.fdatasyncSync)),
  syncDirectory,
  rename: (from, to) => withIoError('rename', from, () => (isWindows() ? renameOnWindows : fs.renameSync)(from, to)),
  link: (existing, created) => withIoError('link', existing, () => fs.linkSync(existing, created)),
  remove: (path) => withIoError('remove', path, () => fs.unlinkSync(path)),
  makeDirectory: (path) => withIoError('make the directory', path, () => fs.mkdirSync(path)),
  removeDirectory: (path) => withIoError('remove the directory', path, () => fs.rmdirSync(path)),
  list: (directory) => withIoError('list', directory, () => fs.readdirSync(directory)),
  status,
  identify,
  realPath: (path) => withIoError('resolve', path, () => fs.realpathSync.native(path)),
  pin: (path) => withIoError('open', path, () => new PinnedDirectory(path)),
  lock: lockDirectory,
  checkLock,
};
