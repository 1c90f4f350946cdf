// The files of blocks, which are laid out in the storage volume as on one of Ozone's datanodes:
//
//   containerDir<n>/<container id>/chunks/<local id>.block
//
// Here n is bits 9 to 16 of the container id. A block file holds the block's raw bytes, with no header or trailer. Its
// length, chunks and checksums are in the block's record in container.db (see checksums.ts).

import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import type { Database } from '../../index.js';
import { checkDirectoryOwned, ignoring, syncDirectory } from '../util/files.js';
import type { BlockId } from './block-store.js';

export const nameOf = ({ containerID, localID }: BlockId): string => `block ${localID} of container ${containerID}`;

export class BlockFiles {
  readonly #volume: string;
  readonly #db: Database;

  /** `volume` is the directory of the storage volume, and `db` is its container.db. */
  constructor(volume: string, db: Database) {
    this.#volume = volume;
    this.#db = db;
  }

  pathOf({ containerID, localID }: BlockId): string {
    return path.join(this.#chunks(containerID), `${localID}.block`);
  }

  /**
   * Creates a container's directories, durably. The parents are synced even if the directories exist, because the
   * process that created them may have crashed before syncing.
   */
  async makeContainer(containerID: bigint): Promise<void> {
    const chunks = this.#chunks(containerID);
    checkDirectoryOwned(this.#db);
    await fs.mkdir(chunks, { recursive: true });
    await Promise.all(['..', '../..', '../../..'].map((up) => syncDirectory(path.join(chunks, up))));
  }

  syncContainer(containerID: bigint): Promise<void> {
    return syncDirectory(this.#chunks(containerID));
  }

  /** Creates a block's file. An existing file is truncated: it has no record, so it is left over from a crash. */
  async create(block: BlockId): Promise<FileHandle> {
    checkDirectoryOwned(this.#db);
    return fs.open(this.pathOf(block), 'w');
  }

  async remove(block: BlockId): Promise<void> {
    checkDirectoryOwned(this.#db);
    await fs.unlink(this.pathOf(block)).catch(ignoring('ENOENT'));
  }

  /** Removes a container's directories. If they still hold a file, it leaves them and resolves to false. */
  async removeContainer(containerID: bigint): Promise<boolean> {
    const chunks = this.#chunks(containerID);
    checkDirectoryOwned(this.#db);
    try {
      for (const directory of [chunks, path.dirname(chunks)]) await fs.rmdir(directory).catch(ignoring('ENOENT'));
      return true;
    } catch (error) {
      return ignoring('ENOTEMPTY', 'EEXIST')(error as NodeJS.ErrnoException) ?? false;
    }
  }

  #chunks(containerID: bigint): string {
    return path.join(this.#volume, `containerDir${(containerID >> 9n) & 0xffn}`, String(containerID), 'chunks');
  }
}
