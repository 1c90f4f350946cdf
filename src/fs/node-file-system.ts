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
  /** -1 once closed: the system hands the number out again, and a late call must not reach another file. */
  #descriptor: number;
  #readsUnderWay = 0;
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

  /** Linux reports a failed writeback once to each descriptor, so two syncs that overlap must not share one. */
  #asyncSyncDescriptor(): number {
    if (process.platform !== 'linux' || this.#descriptor < 0) return this.#descriptor;
    try {
      this.#forAsyncSyncs ??= new NodeFile(this.path, 'r');
      return this.#forAsyncSyncs.#descriptor;
    } catch (error) {
      // A log that has been retired holds nothing that is still needed.
      if (hasCode(error, 'ENOENT')) return this.#descriptor;
      throw error;
    }
  }

  #closeIfDue(): void {
    if (this.#closeAfterReads < 0 || this.#readsUnderWay > 0) return;
    try {
      fs.closeSync(this.#closeAfterReads);
    } catch {
      // The descriptor is gone either way, and only a sync says what is durable.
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
    // Some shared and network file systems have no such operation.
    if (!hasCode(error, 'EINVAL', 'ENOTSUP')) throw ioError(error, 'sync the directory', path);
  }
}

/** Windows syncs only what is open for writing, promises nothing for a directory, and has many ways to refuse. */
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
      // It is refused while a reader or a virus scanner has the target open, which is seldom for long.
      if (attempts === RENAME_PAUSES.length || !hasCode(error, 'EPERM', 'EACCES', 'EBUSY')) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RENAME_PAUSES[attempts]);
  }
  // Where its directory cannot be synced, this is what makes a file's new name durable.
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
  // In append mode, a file that someone cuts short stays shorter than what was written, and so gives that away.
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
