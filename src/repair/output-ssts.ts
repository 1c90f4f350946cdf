import type { RangeTombstone } from '../format/range-tombstones.js';
import { sstPath, temporaryPath } from '../fs/file-names.js';
import type { FileSystem, WritableFile } from '../fs/file-system.js';
import { tryToRemove } from '../fs/files.js';
import { Arena } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import type { FileNumbers } from '../manifest/file-numbers.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { SstBuilder } from '../sst/sst-builder.js';
import type { SstOrigin } from '../sst/sst-origin.js';

/** Where and how a repair writes the new SSTs of one column family. */
export interface Destination {
  readonly fs: FileSystem;
  readonly directory: string;
  readonly numbers: FileNumbers;
  readonly family: FamilyDescriptor;
  /** If true, the input is read but no SST is written. */
  readonly isDryRun: boolean;
  /** The creation time of the new SSTs, in Unix seconds. */
  readonly time: number;
}

/**
 * Writes a series of SSTs. Each is written under a temporary name and renamed once it is complete, so that a later
 * repair never mistakes a half-written file for a damaged SST.
 */
export class OutputSsts {
  readonly written: SstMeta[] = [];
  readonly #destination: Destination;
  readonly #origin: SstOrigin;
  readonly #arena = new Arena();
  readonly #scratch = new Scratch(this.#arena);
  #open: { number: number; file: WritableFile; writer: SstBuilder } | undefined;

  constructor(destination: Destination, origin: SstOrigin) {
    this.#destination = destination;
    this.#origin = origin;
  }

  get isFull(): boolean {
    return (this.#open?.writer.size ?? 0) >= this.#destination.family.settings.targetFileSize;
  }

  add(sequence: number, kind: number, key: Uint8Array, value: Uint8Array): void {
    if (this.#destination.isDryRun) return;
    const { writer } = this.#sst();
    const at = this.#scratch.reserve(key.length + value.length);
    this.#arena.bytes.set(key, at);
    this.#arena.bytes.set(value, at + key.length);
    writer.add(sequence, kind, at, key.length, at + key.length, value.length);
  }

  /** Finishes the current SST with these range tombstones. It writes nothing if the SST would be empty. */
  finishSst(tombstones: readonly RangeTombstone[] = []): void {
    if (this.#destination.isDryRun || (!this.#open && tombstones.length === 0)) return;
    const { fs, directory, time } = this.#destination;
    const { number, file, writer } = this.#sst();
    const times = { oldestAncestorTime: time, creationTime: time };
    this.written.push({ ...writer.finish(tombstones, this.#origin, times), number });
    file.close();
    this.#open = undefined;
    fs.rename(file.path, sstPath(directory, number));
  }

  close(): void {
    this.#open?.file.close();
    if (this.#open) tryToRemove(this.#destination.fs, this.#open.file.path);
    this.#arena.release();
  }

  #sst(): { number: number; file: WritableFile; writer: SstBuilder } {
    if (this.#open) return this.#open;
    const { fs, directory, numbers, family } = this.#destination;
    const number = numbers.take();
    const file = fs.create(temporaryPath(directory, number));
    this.#open = { number, file, writer: new SstBuilder(this.#arena, file, family) };
    return this.#open;
  }
}
