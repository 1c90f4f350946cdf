// As on a datanode, a block is the file containerDir<n>/<container id>/chunks/<local id>.block of the storage volume.
import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import type { Database } from '../../index.js';
import { checkStillOurs, ignoring, syncDirectory } from '../util/files.js';
import type { BlockId } from './block-store.js';

export const nameOf = ({ containerID, localID }: BlockId): string => `block ${localID} of container ${containerID}`;

export class BlockFiles {
  readonly #volume: string;
  readonly #db: Database;

  /** `db` is the volume's own database. */
  constructor(volume: string, db: Database) {
    this.#volume = volume;
    this.#db = db;
  }

  pathOf({ containerID, localID }: BlockId): string {
    return path.join(this.#chunks(containerID), `${localID}.block`);
  }

  /** Syncs the parents even of directories that exist: whoever made them may have died before doing so. */
  async makeContainer(containerID: bigint): Promise<void> {
    const chunks = this.#chunks(containerID);
    checkStillOurs(this.#db);
    await fs.mkdir(chunks, { recursive: true });
    await Promise.all(['..', '../..', '../../..'].map((up) => syncDirectory(path.join(chunks, up))));
  }

  syncContainer(containerID: bigint): Promise<void> {
    return syncDirectory(this.#chunks(containerID));
  }

  /** A file that is there already has no record: it is what a crash left of an earlier try. */
  async create(block: BlockId): Promise<FileHandle> {
    checkStillOurs(this.#db);
    return fs.open(this.pathOf(block), 'w');
  }

  async remove(block: BlockId): Promise<void> {
    checkStillOurs(this.#db);
    await fs.unlink(this.pathOf(block)).catch(ignoring('ENOENT'));
  }

  /** Resolves to false, and leaves it, if it still holds a file. */
  async removeContainer(containerID: bigint): Promise<boolean> {
    const chunks = this.#chunks(containerID);
    checkStillOurs(this.#db);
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
