import type { FileSystem, ReadableFile } from '../fs/file-system.js';
import type { FileOpener } from '../sst/off-thread-reads.js';

/** Keeps files open, so that they stay readable even if a writer deletes them. Only `close` closes a pinned file. */
export class PinnedFiles implements FileOpener {
  readonly #fs: FileSystem;
  readonly #files = new Map<string, ReadableFile>();

  constructor(fs: FileSystem) {
    this.#fs = fs;
  }

  pin(path: string): void {
    if (!this.#files.has(path)) this.#files.set(path, this.#fs.openForReading(path));
  }

  sizeOf(path: string): number {
    return this.#files.get(path)?.size() ?? this.#fs.status(path)?.size ?? 0;
  }

  openForReading(path: string): ReadableFile {
    const file = this.#files.get(path);
    if (!file) return this.#fs.openForReading(path);
    return {
      path,
      size: () => file.size(),
      read: (...range) => file.read(...range),
      readAsync: (...range) => file.readAsync(...range),
      close: () => undefined,
    };
  }

  close(): void {
    for (const file of this.#files.values()) file.close();
  }
}
