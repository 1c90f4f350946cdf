// Copies trees between the local file system and Ozone, in any combination. Many files are copied at once, so that
// small files share commits and syncs.

import type { ProgressLine } from '../../common/progress.js';
import { MISSING, pathError, type Shell } from './shell.js';

const MAX_FILES = 64;
/**
 * The memory budget. Each file in flight counts for its size, up to `STREAM_BYTES`, which is about what a stream
 * buffers. Together they stay within `MAX_BYTES`.
 */
const STREAM_BYTES = 16 << 20;
const MAX_BYTES = 32 << 20;

/** A file or a directory to be copied. */
export interface CopySource {
  readonly path: string;
  /** The name that the copy gets. It is empty if only a directory's contents are to be copied. */
  readonly name: string;
  readonly isDirectory: boolean;
  /** The size in bytes, or undefined for a pipe. */
  readonly size: number | undefined;
  readonly modificationTime: number;
  /** Yields a directory's entries. An entry that cannot be copied is reported and left out. */
  children(): AsyncIterable<CopySource> | Iterable<CopySource>;
  contents(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** Throws if a file cannot be written here: the place is a directory, or a file that may not be overwritten. */
export async function checkFree(target: CopyTarget, overwrite: boolean): Promise<Kind> {
  const kind = await target.kind();
  if (kind === 'directory') throw pathError(target.path, 'Is a directory');
  if (kind && !overwrite) throw pathError(target.path, 'File exists');
  return kind;
}

export type Kind = 'directory' | 'file' | undefined;

/** A path to which a file or a directory is copied. */
export interface CopyTarget {
  readonly path: string;
  kind(): Promise<Kind>;
  checkParent(): Promise<void>;
  child(name: string): CopyTarget;
  /** Creates the directory, unless it already exists. */
  makeDirectory(): Promise<void>;
  /** Writes the file atomically: it appears complete or not at all. */
  write(contents: AsyncIterable<Uint8Array>, overwrite: boolean): Promise<void>;
  setTime(time: number): Promise<void>;
}

export interface CopyOptions {
  readonly overwrite: boolean;
  readonly keepsTimes: boolean;
  readonly filesAtOnce?: number | undefined;
  /** Throws if the source would be copied into itself. */
  checkApart?(source: CopySource, target: CopyTarget): Promise<void>;
}

export async function* withProgress(
  progress: ProgressLine,
  { name, size }: Pick<CopySource, 'name' | 'size'>,
  contents: ReturnType<CopySource['contents']>,
): AsyncGenerator<Uint8Array> {
  let done = 0;
  for await (const bytes of contents) {
    done += bytes.length;
    if (done !== size) progress.update(name, done, size);
    yield bytes;
  }
}

export class Copier {
  readonly #shell: Shell;
  readonly #options: CopyOptions;
  readonly #running = new Set<Promise<void>>();
  #bytesHeld = 0;
  #filesDone = 0;
  #wake = () => {};
  /** An error that `Shell.attempt` did not handle. It is not the fault of a single file, so it ends the command. */
  #fatal: { error: unknown } | undefined;

  constructor(shell: Shell, options: CopyOptions) {
    this.#shell = shell;
    this.#options = options;
  }

  /** Copies like `cp -r`: into the destination if that is a directory, and otherwise to the destination's own name. */
  async copy(sources: readonly CopySource[], destination: CopyTarget): Promise<void> {
    if (sources.length === 0) return;
    const kind = await destination.kind();
    if (kind !== 'directory' && (sources.length > 1 || destination.path.endsWith('/'))) {
      throw pathError(destination.path, kind ? 'Is not a directory' : MISSING);
    }
    if (!kind) await destination.checkParent();
    const names = new Set<string>();
    try {
      for (const source of sources) {
        // Two sources with the same name go to the same place, so the first must finish before the second starts.
        if (names.has(source.name) || names.has('') || source.name === '') await this.#drain();
        names.add(source.name);
        await this.#shell.attempt(async () => {
          const target = kind === 'directory' && source.name !== '' ? destination.child(source.name) : destination;
          if (!source.isDirectory) await this.#options.checkApart?.(source, target);
          await this.#copy(source, target);
        });
      }
    } finally {
      await this.#drain();
    }
  }

  async #copy(source: CopySource, target: CopyTarget): Promise<void> {
    if (!source.isDirectory) return this.#start(source, target);
    // The check is repeated at every level, since a volume may hold a link to the bucket that is being filled.
    await this.#options.checkApart?.(source, target);
    await target.makeDirectory();
    for await (const child of source.children()) {
      await this.#shell.attempt(() => this.#copy(child, target.child(child.name)));
    }
  }

  /** Waits for room in the budget and starts to copy a file. It does not wait for the copy to finish. */
  async #start(source: CopySource, target: CopyTarget): Promise<void> {
    const weight = Math.min(source.size ?? Infinity, STREAM_BYTES);
    const { filesAtOnce = MAX_FILES } = this.#options;
    while (this.#running.size >= filesAtOnce || this.#bytesHeld + weight > MAX_BYTES) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    if (this.#fatal) throw this.#fatal.error;
    this.#bytesHeld += weight;
    const job: Promise<void> = this.#shell
      .attempt(() => this.#copyFile(source, target))
      .catch((error) => {
        this.#fatal ??= { error };
      })
      .finally(() => {
        this.#running.delete(job);
        this.#bytesHeld -= weight;
        this.#wake();
      });
    this.#running.add(job);
  }

  async #copyFile(source: CopySource, target: CopyTarget): Promise<void> {
    const { progress } = this.#shell.terminal;
    await target.write(withProgress(progress, source, source.contents()), this.#options.overwrite);
    if (this.#options.keepsTimes) await target.setTime(source.modificationTime);
    progress.update('Files copied', ++this.#filesDone);
  }

  async #drain(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#fatal) throw this.#fatal.error;
  }
}
