// File systems that check whether the directory is still ours, so that the code which uses them never has to.
// `directory-guard.ts` explains why.

import path from 'node:path';
import type { FileSystem, InodeRef, OpenHistory, ReadableFile, WritableFile } from '../fs/file-system.js';
import { failureOf } from '../fs/io-error.js';
import { ShaleError } from '../util/errors.js';
import type { DirectoryGuard } from './directory-guard.js';

/**
 * Wraps a writer's file system. The guard checks before every creation, link, rename and removal, after every sync of
 * an open file, and after a file in the directory is opened for reading.
 */
export function guardFileSystem(fs: FileSystem, directoryGuard: DirectoryGuard): FileSystem {
  // Removals outside the directory are not checked, so that a failed checkpoint or backup can still clean up.
  const removal = (remove: (target: string) => void) => (target: string) => {
    if (directoryGuard.contains(target))
      directoryGuard.renameOrRemove(path.resolve(target), undefined, () => remove(target));
    else remove(target);
  };
  return {
    ...withBoundMethods(fs),
    openForReading: checkedOpening(fs, {
      applies: (file) => directoryGuard.contains(file),
      afterFailure: () => directoryGuard.quickCheck(),
      afterSuccess: () => directoryGuard.checkReadable(),
    }),
    create: (file) => create(fs, directoryGuard, file),
    rename: (from, to) =>
      directoryGuard.renameOrRemove(path.resolve(from), path.resolve(to), () => fs.rename(from, to)),
    link: (existing, created) => {
      directoryGuard.check();
      fs.link(existing, created);
    },
    makeDirectory: (directory) => {
      directoryGuard.check();
      fs.makeDirectory(directory);
    },
    remove: removal((file) => fs.remove(file)),
    removeDirectory: removal((directory) => fs.removeDirectory(directory)),
    syncFile: (file) => checkingOnFailure(directoryGuard, () => fs.syncFile(file)),
    syncDirectory: (directory) => checkingOnFailure(directoryGuard, () => fs.syncDirectory(directory)),
  };
}

/**
 * Wraps the file system of a read-only handle, which holds no lock. Opening a file in the directory fails once the
 * directory has been replaced, because the same name would then belong to another database's SST.
 */
export function guardReadOnlyFileSystem(fs: FileSystem, { path: directory, inode }: InodeRef): FileSystem {
  const check = (): void => {
    if (fs.identify(directory)?.inode === inode) return;
    throw new ShaleError(
      'IO',
      `${directory} was removed, moved or replaced since it was opened: close it and reopen it`,
    );
  };
  const openForReading = checkedOpening(fs, {
    applies: (file) => path.resolve(file).startsWith(directory + path.sep),
    afterFailure: check,
    afterSuccess: check,
  });
  return { ...withBoundMethods(fs), openForReading };
}

/** Returns a plain object with the file system's methods bound to it, which can be spread into another object. */
function withBoundMethods(fs: FileSystem): FileSystem {
  return {
    keepsRemovedNames: fs.keepsRemovedNames,
    openForReading: (file) => fs.openForReading(file),
    create: (file) => fs.create(file),
    rename: (from, to) => fs.rename(from, to),
    link: (existing, created) => fs.link(existing, created),
    makeDirectory: (directory) => fs.makeDirectory(directory),
    remove: (file) => fs.remove(file),
    removeDirectory: (directory) => fs.removeDirectory(directory),
    syncFile: (file) => fs.syncFile(file),
    syncDirectory: (directory) => fs.syncDirectory(directory),
    list: (directory) => fs.list(directory),
    status: (file) => fs.status(file),
    identify: (file) => fs.identify(file),
    realPath: (file) => fs.realPath(file),
    pin: (directory) => fs.pin(directory),
    lock: (directory) => fs.lock(directory),
    checkLock: (token, search) => fs.checkLock(token, search),
  };
}

interface OpenChecks {
  applies(file: string): boolean;
  /** Each throws if the directory is the reason that the file could not be opened, or cannot be trusted. */
  afterFailure(): void;
  afterSuccess(): void;
}

/**
 * Returns an `openForReading` that makes the checks. They take several system calls, and a database with more SSTs than
 * `maxOpenFiles` may open one for each lookup. So a file that has passed them once needs only to be the same file still.
 */
function checkedOpening(fs: FileSystem, checks: OpenChecks): FileSystem['openForReading'] {
  const checkOpened = (target: string, history: OpenHistory | undefined): void => {
    const found = history && fs.identify(target);
    if (found && found.inode === history.checked?.inode && found.version === history.checked.version) return;
    if (checks.applies(target)) checks.afterSuccess();
    if (history) history.checked = found;
  };
  return (target, history) => {
    let file: ReadableFile;
    try {
      file = fs.openForReading(target);
    } catch (error) {
      if (checks.applies(target)) checks.afterFailure();
      throw error;
    }
    closingOnFailure(file, () => checkOpened(target, history));
    return file;
  };
}

function create(fs: FileSystem, directoryGuard: DirectoryGuard, target: string): WritableFile {
  directoryGuard.check();
  const file = checkingOnFailure(directoryGuard, () => fs.create(target));
  const tracked = closingOnFailure(file, () => directoryGuard.beginFile(path.resolve(target)));
  return {
    path: target,
    write: (from, at, length) => {
      const { size } = tracked;
      tracked.size = undefined;
      const count = file.write(from, at, length);
      if (size !== undefined) tracked.size = size + count;
      directoryGuard.noteWritten(tracked, from, at, count);
      return count;
    },
    sync: () => {
      file.sync();
      directoryGuard.checkSynced(tracked);
    },
    syncAsync: (done) => file.syncAsync((error) => done(error ?? failureOf(() => directoryGuard.checkSynced(tracked)))),
    close: () => {
      directoryGuard.endFile(tracked);
      file.close();
    },
  };
}

/**
 * Runs a step. If the step fails and the directory turns out to be lost, the loss is thrown instead of the step's
 * error.
 */
function checkingOnFailure<T>(directoryGuard: DirectoryGuard, step: () => T): T {
  try {
    return step();
  } catch (error) {
    directoryGuard.quickCheck();
    throw error;
  }
}

function closingOnFailure<T>(file: { close(): void }, step: () => T): T {
  try {
    return step();
  } catch (error) {
    file.close();
    throw error;
  }
}
