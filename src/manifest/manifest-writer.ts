import path from 'node:path';
import { currentPath, manifestPath, temporaryPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { replaceFile } from '../fs/files.js';
import { utilityArena } from '../kernels/crc32c.js';
import { LogWriter } from '../wal/log-writer.js';
import { encodeEdit, encodeLevelDbEdit } from './edit-codec.js';
import type { FileNumbers } from './file-numbers.js';
import type { Version } from './version.js';
import type { VersionEdit } from './version-edit.js';

/** Keeps a catalog and its MANIFEST in step. It appends only to a MANIFEST that it began, and that never failed. */
export class ManifestWriter {
  /** Of the MANIFEST that it last made current. */
  number = 0;
  readonly #fs: FileSystem;
  readonly #directory: string;
  readonly #version: Version;
  readonly #numbers: FileNumbers;
  #log: LogWriter | undefined;
  #snapshotSize = 0;

  constructor(fs: FileSystem, directory: string, version: Version, numbers: FileNumbers) {
    this.#fs = fs;
    this.#directory = directory;
    this.#version = version;
    this.#numbers = numbers;
  }

  /** A MANIFEST may always reach twice the size of its first state, or a large tree would be rewritten at every edit. */
  needsRoll(maxSize: number): boolean {
    return !this.#log || this.#log.size > Math.max(maxSize, 2 * this.#snapshotSize);
  }

  /** Writes the catalog to a new MANIFEST and makes that current. If this throws, either may be current. */
  roll(): void {
    const [fs, directory] = [this.#fs, this.#directory];
    this.close();
    const number = this.#numbers.take();
    const file = manifestPath(directory, number);
    this.#version.nextFileNumber = this.#numbers.next;
    this.#log = new LogWriter(utilityArena(), fs.create(file));
    this.#closeOnFailure((log) => {
      this.#write(log, this.#version.snapshot());
      // CURRENT must not outlive the name that it points to.
      fs.syncDirectory(directory);
      replaceFile(
        fs,
        currentPath(directory),
        temporaryPath(directory, number),
        Buffer.from(`${path.basename(file)}\n`),
      );
      this.#snapshotSize = log.size;
    });
    this.number = number;
  }

  /** Records edits as one, durably, and applies them. If this throws, they may or may not be on disk. */
  commit(edits: readonly VersionEdit[]): VersionEdit[] {
    const complete = edits.map((edit, position) => ({
      ...edit,
      nextFileNumber: this.#numbers.next,
      lastSequence: Math.max(edit.lastSequence ?? 0, this.#version.lastSequence),
      remainingInGroup: edits.length > 1 ? edits.length - 1 - position : undefined,
    }));
    // One sync for each, so that a power cut can damage only the last record. Any other damage is then corruption.
    for (const edit of complete) this.#closeOnFailure((log) => this.#write(log, [edit]));
    for (const edit of complete) this.#version.apply(edit);
    return complete;
  }

  close(): void {
    this.#log?.finish();
    this.#log?.file.close();
    this.#log = undefined;
  }

  #write(log: LogWriter, edits: readonly VersionEdit[]): void {
    for (const edit of edits) log.appendBytes(this.#version.isLevelDb ? encodeLevelDbEdit(edit) : encodeEdit(edit));
    log.file.sync();
  }

  #closeOnFailure(step: (log: LogWriter) => void): void {
    try {
      step(this.#log as LogWriter);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}
