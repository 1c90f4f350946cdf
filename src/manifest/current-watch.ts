// Detects whether another program has changed CURRENT, or the MANIFEST that it names, since we last wrote them. The
// directory guard uses this. What we expect is kept in shared memory: one thread at a time changes the files and the
// expectation, and any thread may inspect them.
//
// An inspection normally costs two `stat` calls. It compares CURRENT's version, a value from `FileSystem.identify` that
// changes whenever the file does. Merely touching the file changes its version too, so on a mismatch both files are
// read. If their content is as we left it, the new version becomes the expected one.

import { currentPath, manifestPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';
import { failureOf } from '../fs/io-error.js';

/** The indexes of the values in the shared memory. */
const Slot = {
  /** The version that CURRENT had when it was last known to be ours, or 0 if there is no CURRENT. */
  version: 0,
  /** The number of the MANIFEST that CURRENT names. */
  manifestNumber: 1,
  /** The number that CURRENT is about to name while one of our threads is replacing it, and else `manifestNumber`. */
  pendingNumber: 2,
  /** The inode of that MANIFEST, or 0 if we did not write it. */
  inode: 3,
  /** The MANIFEST's synced size in the high 32 bits, and the checksum of those bytes in the low 32. */
  synced: 4,
} as const;

/**
 * Stands for the number in a CURRENT that is malformed or was not read. Such a file is ours only if its version
 * matches.
 */
const UNKNOWN = -1n;
/** The checksum of no bytes, from which `extendChecksum` starts. */
export const EMPTY_CHECKSUM = 0x811c9dc5;

/** A MANIFEST that this thread is writing. Its size is undefined after a failed write. */
export interface OwnManifest {
  readonly number: number;
  readonly inode: string | undefined;
  readonly size: number | undefined;
  readonly checksum: number;
}

/**
 * The result of an inspection: all is as we left it (`ours`), CURRENT has been replaced (`current`), or the MANIFEST
 * has been `overwritten` or is `missing`.
 */
export type CurrentState = 'ours' | 'current' | 'overwritten' | 'missing';

/** One thread's access to the expected state of CURRENT and the MANIFEST. */
export class CurrentWatch {
  readonly path: string;
  readonly #fs: FileSystem;
  readonly #directory: string;
  readonly #memory: BigInt64Array;

  constructor(fs: FileSystem, directory: string, memory: BigInt64Array) {
    this.path = currentPath(directory);
    this.#fs = fs;
    this.#directory = directory;
    this.#memory = memory;
  }

  /** Records the state of CURRENT in a directory that has just been locked, and returns the memory for all threads. */
  static begin(fs: FileSystem, directory: string): BigInt64Array {
    const memory = new BigInt64Array(new SharedArrayBuffer(8 * Object.keys(Slot).length));
    const found = fs.identify(currentPath(directory));
    memory[Slot.version] = found?.version ?? 0n;
    memory[Slot.manifestNumber] = memory[Slot.pendingNumber] = found?.size
      ? readManifestNumber(fs, currentPath(directory))
      : UNKNOWN;
    return memory;
  }

  get manifestPath(): string {
    return manifestPath(this.#directory, Number(Atomics.load(this.#memory, Slot.manifestNumber)));
  }

  /** Compares the files with what is expected. A mismatch counts only if none of our threads changed that meanwhile. */
  inspect(): CurrentState {
    for (;;) {
      const before = this.#load();
      const state = this.#compare(before);
      if (state === 'ours' || this.#load().every((value, slot) => value === before[slot])) return state;
    }
  }

  /**
   * Runs `change`, which renames the file `from` to CURRENT or, if `from` is undefined, removes CURRENT, and updates
   * the expected state. `manifest` is the MANIFEST that the new CURRENT names, if that is known.
   */
  change(from: string | undefined, manifest: OwnManifest | undefined, change: () => void): void {
    const memory = this.#memory;
    const replacement = from === undefined ? undefined : this.#fs.identify(from);
    const number = manifest ? BigInt(manifest.number) : UNKNOWN;
    Atomics.store(memory, Slot.pendingNumber, number);
    const failure = failureOf(change);
    // A rename that reported an error may still have taken effect.
    if (!failure || this.#fs.identify(this.path)?.inode === replacement?.inode) {
      Atomics.store(memory, Slot.inode, 0n);
      Atomics.store(memory, Slot.manifestNumber, number);
      Atomics.store(memory, Slot.version, replacement?.version ?? 0n);
      if (manifest) this.noteSynced(manifest);
      Atomics.store(memory, Slot.inode, inodeAsBigInt(manifest?.inode));
    }
    Atomics.store(memory, Slot.pendingNumber, Atomics.load(memory, Slot.manifestNumber));
    if (failure) throw failure;
  }

  /** Records the synced size and the checksum of a MANIFEST, if it is the one that CURRENT names. */
  noteSynced({ number, size, checksum }: OwnManifest): void {
    if (size === undefined || BigInt(number) !== Atomics.load(this.#memory, Slot.manifestNumber)) return;
    Atomics.store(this.#memory, Slot.synced, (BigInt(size) << 32n) | BigInt(checksum));
  }

  #load(): bigint[] {
    return Object.values(Slot).map((slot) => Atomics.load(this.#memory, slot));
  }

  #compare([version = 0n, manifestNumber = 0n, pendingNumber = 0n, inode = 0n, synced = 0n]: bigint[]): CurrentState {
    const fs = this.#fs;
    const found = fs.identify(this.path)?.version ?? 0n;
    const file = inode === 0n ? undefined : manifestPath(this.#directory, Number(manifestNumber));
    const manifest = file === undefined ? undefined : fs.identify(file);
    const isMissing = file !== undefined && !manifest;
    // If the MANIFEST is missing, read CURRENT even when its version matches. Another engine removes our MANIFEST when
    // it takes over, and with a coarse clock its CURRENT can have the same version as ours.
    if (found !== version || isMissing) {
      const number = readManifestNumber(fs, this.path);
      if (number === UNKNOWN || (number !== manifestNumber && number !== pendingNumber)) return 'current';
    }
    if (isMissing) return 'missing';
    const size = Number(synced >> 32n);
    if (manifest && (inodeAsBigInt(manifest.inode) !== inode || manifest.size < size)) return 'overwritten';
    if (found === version) return 'ours';
    const checksum = Number(BigInt.asUintN(32, synced));
    if (file && extendChecksum(EMPTY_CHECKSUM, readStart(fs, file, size)) !== checksum) return 'overwritten';
    Atomics.compareExchange(this.#memory, Slot.version, version, found);
    return 'ours';
  }
}

/** Extends a checksum over more bytes. It is FNV-1a, which can be computed piece by piece and needs no arena. */
export function extendChecksum(checksum: number, bytes: Uint8Array): number {
  let sum = checksum;
  for (let at = 0; at < bytes.length; at++) sum = Math.imul(sum ^ (bytes[at] as number), 0x1000193);
  return sum >>> 0;
}

function readManifestNumber(fs: FileSystem, current: string): bigint {
  const digits = /^MANIFEST-(\d{1,15})\r?\n$/.exec(readStart(fs, current, 64).toString('latin1'))?.[1];
  return digits === undefined ? UNKNOWN : BigInt(digits);
}

/** Converts an inode, as `FileSystem.identify` spells it, to a number that shared memory can hold. */
const inodeAsBigInt = (inode = '0'): bigint => BigInt.asIntN(64, BigInt(inode.replace(':', '')));
