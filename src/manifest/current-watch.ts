// Whether CURRENT, and the MANIFEST that it names, are as the holder of the directory left them. One thread at a time
// changes them, while any may look.
//
// A look is two `stat` calls. CURRENT's version changes when it is replaced, but also when it is only touched, so then
// both files are read. If they hold what they should, the new version is taken for ours.

import { currentPath, manifestPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';
import { failureOf } from '../fs/io-error.js';

/** The elements of the shared memory. */
const Slot = {
  /** The version at which CURRENT was last known to be ours, or 0 if there is none. */
  version: 0,
  /** The number of the MANIFEST that CURRENT names. */
  manifestNumber: 1,
  /** The number that it names or is about to, since one thread may replace it while another looks. */
  pendingNumber: 2,
  /** Of that MANIFEST, or 0 unless we wrote it. */
  inode: 3,
  /** How much of it is synced, above 32 bits of the checksum of that much. */
  synced: 4,
} as const;

/** In place of a number, for a CURRENT that names no MANIFEST or was not read. Only its version can vouch for it. */
const UNKNOWN = -1n;
export const EMPTY_CHECKSUM = 0x811c9dc5;

/** A MANIFEST that this thread is writing. */
export interface OwnManifest {
  readonly number: number;
  readonly inode: string | undefined;
  readonly size: number | undefined;
  readonly checksum: number;
}

export type CurrentState = 'ours' | 'current' | 'overwritten' | 'missing';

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

  /** The memory for the threads of one who has just locked the directory. */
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

  /** 'current' is said of CURRENT, and 'overwritten' and 'missing' of the MANIFEST. */
  inspect(): CurrentState {
    for (;;) {
      const before = this.#load();
      const state = this.#compare(before);
      if (state === 'ours' || this.#load().every((value, slot) => value === before[slot])) return state;
    }
  }

  /** Runs what renames `from` to CURRENT or, without it, takes CURRENT away. `manifest` is what it will name, if that is known. */
  change(from: string | undefined, manifest: OwnManifest | undefined, change: () => void): void {
    const memory = this.#memory;
    const replacement = from === undefined ? undefined : this.#fs.identify(from);
    const number = manifest ? BigInt(manifest.number) : UNKNOWN;
    Atomics.store(memory, Slot.pendingNumber, number);
    const failure = failureOf(change);
    // A change that failed may have been made all the same.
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
    // Another engine removes the MANIFEST too, and a coarse clock may give its CURRENT our version.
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

/** FNV-1a, which can be continued and needs no arena. */
export function extendChecksum(checksum: number, bytes: Uint8Array): number {
  let sum = checksum;
  for (let at = 0; at < bytes.length; at++) sum = Math.imul(sum ^ (bytes[at] as number), 0x1000193);
  return sum >>> 0;
}

function readManifestNumber(fs: FileSystem, current: string): bigint {
  const digits = /^MANIFEST-(\d{1,15})\r?\n$/.exec(readStart(fs, current, 64).toString('latin1'))?.[1];
  return digits === undefined ? UNKNOWN : BigInt(digits);
}

/** An inode in a form that shared memory can hold. */
const inodeAsBigInt = (inode = '0'): bigint => BigInt.asIntN(64, BigInt(inode.replace(':', '')));
