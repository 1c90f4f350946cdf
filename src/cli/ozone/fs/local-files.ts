// Local files, as the source or the destination of a copy.

import { isUtf8 } from 'node:buffer';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { ShaleError } from '../../../util/errors.js';
import { escapeData } from '../../common/escape.js';
import type { Source } from '../../common/streams.js';
import { type CopySource, type CopyTarget, checkFree, type Kind } from './copier.js';
import { pathError } from './shell.js';

const PIECE = 1 << 20;

/** Joins a name to a directory. `path.join` would resolve `..` without regard to symbolic links. */
const beneath = (directory: string, name: string): string =>
  `${directory}${directory.endsWith(path.sep) ? '' : path.sep}${name}`;

/**
 * Makes a system call, and reports its error in Hadoop's form. The calls are synchronous, since most take less time
 * than a round trip to the thread pool.
 */
function call<Result>(file: string, action: () => Result): Result {
  try {
    return action();
  } catch (cause) {
    const { errno = 0, message } = cause as NodeJS.ErrnoException;
    const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new ShaleError('IO', `\`${file}': ${reason.replace(/^./, (first) => first.toUpperCase())}`, { cause });
  }
}

/** Yields the input in pieces. Every piece but the last is full, however little a pipe returns at once. */
function* piecesOf({ read }: Source, expectedSize = PIECE): Generator<Uint8Array> {
  for (let length = Math.min(expectedSize + 1, PIECE); ; length = PIECE) {
    const piece = Buffer.allocUnsafe(length);
    let filled = 0;
    for (let count = 1; count > 0 && filled < length; filled += count) count = read(piece.subarray(filled));
    if (filled > 0) yield piece.subarray(0, filled);
    if (filled < length) return;
  }
}

export function standardInput(input: Source): CopySource {
  const described = { path: '-', name: '-', isDirectory: false, size: undefined, modificationTime: Date.now() };
  return { ...described, children: () => [], contents: () => piecesOf(input) };
}

/**
 * Describes a local file as the source of a copy, following symbolic links. `above` holds the identities of the
 * ancestor directories, to detect a cycle.
 */
export function localSource(file: string, skip: (error: unknown) => void, above: readonly string[] = []): CopySource {
  const stats = call(file, () => fs.statSync(file, { bigint: true }));
  const identity = `${stats.dev}:${stats.ino}`;
  if (above.includes(identity)) throw pathError(file, 'Is a link to a directory that contains it');
  // A pipe is read only if the user named it. A pipe that is found in a directory might never end.
  if (above.length > 0 && !stats.isFile() && !stats.isDirectory()) throw pathError(file, 'Is not a regular file');
  const size = stats.isFile() ? Number(stats.size) : undefined;
  return {
    path: file,
    name: path.basename(file).replace(/^\.\.?$/, ''),
    isDirectory: stats.isDirectory(),
    size,
    modificationTime: Math.max(0, Number(stats.mtimeMs)),
    *children() {
      for (const name of call(file, () => fs.readdirSync(file, 'buffer'))) {
        try {
          if (!isUtf8(name)) throw pathError(beneath(file, escapeData(name)), 'The name is not UTF-8');
          yield localSource(beneath(file, name.toString()), skip, [...above, identity]);
        } catch (error) {
          skip(error);
        }
      }
    },
    *contents() {
      const descriptor = call(file, () => fs.openSync(file, 'r'));
      try {
        yield* piecesOf({ read: (buffer) => call(file, () => fs.readSync(descriptor, buffer)) }, size);
      } finally {
        fs.closeSync(descriptor);
      }
    },
  };
}

/**
 * A local destination. Nothing is written outside the directory that the user named: below it, each step is one plain
 * name and symbolic links are never followed. An existing file is replaced rather than opened, so its other hard links
 * keep their contents.
 */
export class LocalTarget implements CopyTarget {
  readonly path: string;
  readonly #isNamedByUser: boolean;

  constructor(file: string, isNamedByUser = true) {
    this.path = file;
    this.#isNamedByUser = isNamedByUser;
  }

  async kind(): Promise<Kind> {
    const look = (stat: typeof fs.statSync) => call(this.path, () => stat(this.path, { throwIfNoEntry: false }));
    if (this.#isNamedByUser && look(fs.statSync)?.isDirectory()) return 'directory';
    const stats = look(fs.lstatSync);
    if (!stats || stats.isFile() || stats.isDirectory()) return stats && (stats.isFile() ? 'file' : 'directory');
    throw pathError(
      this.path,
      stats.isSymbolicLink() ? 'Is a symbolic link, which is not followed' : 'Is a special file',
    );
  }

  async checkParent(): Promise<void> {
    call(this.path, () => fs.statSync(path.dirname(this.path)));
  }

  child(name: string): CopyTarget {
    const file = beneath(this.path, name);
    if (/^\.{0,2}$/.test(name) || name.includes('\0') || path.basename(name) !== name) {
      throw pathError(file, 'The name is not one that a file can have');
    }
    return new LocalTarget(file, false);
  }

  async makeDirectory(): Promise<void> {
    const kind = await this.kind();
    if (kind === 'file') throw pathError(this.path, 'Is not a directory');
    if (!kind) call(this.path, () => fs.mkdirSync(this.path));
  }

  async write(contents: AsyncIterable<Uint8Array>, overwrite: boolean): Promise<void> {
    const old = (await checkFree(this, overwrite)) && call(this.path, () => fs.lstatSync(this.path));
    const temporary = `${path.dirname(this.path)}${path.sep}.${randomBytes(8).toString('hex')}._COPYING_`;
    const descriptor = call(this.path, () => fs.openSync(temporary, 'wx', (old?.mode ?? 0o666) & 0o777));
    try {
      try {
        for await (const bytes of contents) call(this.path, () => fs.writeFileSync(descriptor, bytes));
        // Without this sync before the rename, a loss of power could lose both the old contents and the new.
        if (old) call(this.path, () => fs.fdatasyncSync(descriptor));
      } finally {
        call(this.path, () => fs.closeSync(descriptor));
      }
      call(this.path, () => fs.renameSync(temporary, this.path));
    } catch (error) {
      fs.rmSync(temporary, { force: true });
      throw error;
    }
  }

  async setTime(time: number): Promise<void> {
    call(this.path, () => fs.lutimesSync(this.path, new Date(time), new Date(time)));
  }
}
