// A checkpoint is a copy of a database, made of hard links to its SSTs and a few new files (see live-file-set.ts). It
// is built in the sibling directory `<target>.tmp`, synced, and then renamed to the target. So the target never holds a
// part of a checkpoint: a failure removes the sibling, and a crash leaves at most the sibling behind.

import path from 'node:path';
import type { Engine } from '../engine/engine.js';
import { Copier } from '../fs/copier.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory } from '../fs/files.js';
import { checkDirectory } from '../options/options.js';
import { invalidArgument, systemCode } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { copyLiveFiles } from './live-file-set.js';

/** The result of `db.checkpoint`. */
export interface Checkpoint {
  /** The sequence number of the last write that the checkpoint holds. */
  readonly sequence: number;
}

export async function checkpoint(engine: Engine, directory: unknown, options?: LongOperation): Promise<Checkpoint> {
  const { environment } = engine.store;
  const given = checkDirectory('the checkpoint directory', directory);
  checkLongOperation('the checkpoint options', options);
  engine.store.checkOpen();
  const copier = new Copier(environment, options);
  const target = checkVacant(environment.fs, given) ? environment.fs.realPath(given) : given;
  return engine.track(build(engine, target, copier));
}

async function build(engine: Engine, target: string, copier: Copier): Promise<Checkpoint> {
  const { fs } = engine.store.environment;
  const staging = makeSibling(fs, target);
  try {
    const sequence = await copyLiveFiles(engine, copier, {
      prepare: () => staging,
      addFile: (file) => copier.linkOrCopy(file.path, path.join(staging, path.basename(file.path)), file.size),
    });
    fs.syncDirectory(staging);
    await copier.pause();
    // An empty target is removed first, because Windows cannot rename anything over a directory.
    if (checkVacant(fs, target)) fs.removeDirectory(target);
    fs.rename(staging, target);
    fs.syncDirectory(path.dirname(target));
    return { sequence };
  } catch (error) {
    discard(fs, staging);
    throw error;
  }
}

/** Throws unless the path is free or an empty directory. Returns whether it exists. */
function checkVacant(fs: FileSystem, directory: string): boolean {
  const status = fs.status(directory);
  if (status && (!status.isDirectory || fs.list(directory).length > 0)) {
    throw invalidArgument(
      `cannot make a checkpoint in ${directory}: it is ${status.isDirectory ? 'not empty' : 'a file'}`,
    );
  }
  return status !== undefined;
}

/** Makes the staging directory. An existing one may be someone else's, so it is never reused. */
function makeSibling(fs: FileSystem, target: string): string {
  ensureDirectory(fs, path.dirname(target));
  for (let attempt = 0; ; attempt++) {
    const sibling = `${target}.tmp${attempt || ''}`;
    try {
      fs.makeDirectory(sibling);
      return sibling;
    } catch (error) {
      if (systemCode(error) !== 'EEXIST') throw error;
    }
  }
}

function discard(fs: FileSystem, staging: string): void {
  try {
    for (const name of fs.list(staging)) fs.remove(path.join(staging, name));
    fs.removeDirectory(staging);
  } catch {
    // The caller is told of the first failure, not this one. Whatever stays only takes up space.
  }
}
