// Writes the MANIFEST, whose layout `manifest-reader.ts` describes, and keeps a `Version` equal to it.
//
// Invariants:
//
// 1. An edit is applied to the version only after it is durable.
// 2. The writer appends only to a MANIFEST that it created and on which nothing has failed. After a failure the file
//    may end in a torn record, so the writer closes it, and `roll` must come before the next `commit`.
// 3. CURRENT names a new MANIFEST only once that file and its directory entry are durable.

import path from 'node:path';
import { currentPath, manifestPath, temporaryPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { replaceFile } from '../fs/files.js';
import { assert } from '../util/assert.js';
import { PlainLogWriter } from '../wal/plain-log-writer.js';
import { encodeEdit, encodeLevelDbEdit } from './edit-codec.js';
import type { FileNumbers } from './file-numbers.js';
import type { Version } from './version.js';
import type { VersionEdit } from './version-edit.js';

/** Commits version edits to a MANIFEST, and starts a new MANIFEST when asked. */
export class ManifestWriter {
  /** The file number of the MANIFEST that the last successful `roll` made current. */
  number = 0;
  readonly #fs: FileSystem;
  readonly #directory: string;
  readonly #version: Version;
  readonly #numbers: FileNumbers;
  #log: PlainLogWriter | undefined;
  #snapshotSize = 0;

  constructor(fs: FileSystem, directory: string, version: Version, numbers: FileNumbers) {
    this.#fs = fs;
    this.#directory = directory;
    this.#version = version;
    this.#numbers = numbers;
  }

  /**
   * Returns whether `roll` is due, because no MANIFEST is open or the open one is too large. A MANIFEST may always grow
   * to twice its initial size, or else a large database would rewrite it at every edit.
   */
  needsRoll(maxSize: number): boolean {
    return !this.#log || this.#log.size > Math.max(maxSize, 2 * this.#snapshotSize);
  }

  /**
   * Writes the whole version to a new MANIFEST, and points CURRENT at it. If this throws, CURRENT may name either the
   * old MANIFEST or the new one.
   */
  roll(): void {
    const [fs, directory] = [this.#fs, this.#directory];
    this.close();
    const number = this.#numbers.take();
    const file = manifestPath(directory, number);
    this.#version.nextFileNumber = this.#numbers.next;
    this.#log = new PlainLogWriter(fs.create(file));
    this.#closeOnFailure((log) => {
      this.#write(log, this.#version.snapshot());
      // Otherwise a power cut could keep the new CURRENT and lose the MANIFEST that it names.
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

  /**
   * Makes the edits durable as one atomic group, and applies them to the version. Returns them as they were written,
   * with the counters filled in. If this throws, the edits may or may not be on disk.
   */
  commit(edits: readonly VersionEdit[]): VersionEdit[] {
    assert(this.#log, 'a MANIFEST is rolled before the first commit, and again after a failure');
    const complete = edits.map((edit, position) => ({
      ...edit,
      nextFileNumber: this.#numbers.next,
      lastSequence: Math.max(edit.lastSequence ?? 0, this.#version.lastSequence),
      remainingInGroup: edits.length > 1 ? edits.length - 1 - position : undefined,
    }));
    // Each edit gets its own sync, so that a power cut can damage only the last record. The reader relies on that to
    // treat any other damage as corruption.
    for (const edit of complete) this.#closeOnFailure((log) => this.#write(log, [edit]));
    for (const edit of complete) this.#version.apply(edit);
    return complete;
  }

  close(): void {
    this.#log?.file.close();
    this.#log = undefined;
  }

  #write(log: PlainLogWriter, edits: readonly VersionEdit[]): void {
    for (const edit of edits) log.append(this.#version.isLevelDb ? encodeLevelDbEdit(edit) : encodeEdit(edit));
    log.file.sync();
  }

  #closeOnFailure(step: (log: PlainLogWriter) => void): void {
    try {
      step(this.#log as PlainLogWriter);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}
