// The file system of whoever holds a directory. It asks whether that is still ours before every change of a name and
// after every sync, so the code that writes through it never has to.

import path from 'node:path';
import type { FileSystem, ReadableFile, WritableFile } from '../fs/file-system.js';
import { failureOf } from '../fs/io-error.js';
import type { Tenure } from './tenure.js';

export function guard(fs: FileSystem, tenure: Tenure): FileSystem {
  /** A checkpoint or a backup that fails may still clear up after itself, elsewhere. */
  const removal = (remove: (target: string) => void) => (target: string) => {
    if (tenure.covers(target)) tenure.changeName(path.resolve(target), undefined, () => remove(target));
    else remove(target);
  };
  return {
    keepsRemovedNames: fs.keepsRemovedNames,
    openForReading: (file) => (tenure.covers(file) ? openForReading(fs, tenure, file) : fs.openForReading(file)),
    create: (file) => create(fs, tenure, file),
    rename: (from, to) => tenure.changeName(path.resolve(from), path.resolve(to), () => fs.rename(from, to)),
    link: (existing, created) => {
      tenure.check();
      fs.link(existing, created);
    },
    makeDirectory: (directory) => {
      tenure.check();
      fs.makeDirectory(directory);
    },
    remove: removal((file) => fs.remove(file)),
    removeDirectory: removal((directory) => fs.removeDirectory(directory)),
    syncFile: (file) => explaining(tenure, () => fs.syncFile(file)),
    syncDirectory: (directory) => explaining(tenure, () => fs.syncDirectory(directory)),
    list: (directory) => fs.list(directory),
    status: (file) => fs.status(file),
    identify: (file) => fs.identify(file),
    realPath: (file) => fs.realPath(file),
    lock: (directory) => fs.lock(directory),
    checkLock: (proof, seeksFlock) => fs.checkLock(proof, seeksFlock),
  };
}

function openForReading(fs: FileSystem, tenure: Tenure, target: string): ReadableFile {
  const file = explaining(tenure, () => fs.openForReading(target));
  closingOnFailure(file, () => tenure.checkReadable());
  return file;
}

function create(fs: FileSystem, tenure: Tenure, target: string): WritableFile {
  tenure.check();
  const file = explaining(tenure, () => fs.create(target));
  const written = closingOnFailure(file, () => tenure.beginFile(path.resolve(target)));
  return {
    path: target,
    write: (from, at, length) => {
      const { size } = written;
      written.size = undefined;
      const count = file.write(from, at, length);
      if (size !== undefined) written.size = size + count;
      return count;
    },
    sync: () => {
      file.sync();
      tenure.checkSynced(written);
    },
    syncAsync: (done) => file.syncAsync((error) => done(error ?? failureOf(() => tenure.checkSynced(written)))),
    close: () => {
      tenure.endFile(written);
      file.close();
    },
  };
}

/** A step that fails because the directory is gone says so. */
function explaining<T>(tenure: Tenure, step: () => T): T {
  try {
    return step();
  } catch (error) {
    tenure.glance();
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
