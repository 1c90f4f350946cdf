import { ShaleError } from '../../index.js';
import { type Block, replaceBlock } from '../containers/blocks.js';
import { type DatanodeDatabase, removeContainer } from '../containers/container.js';
import { Semaphore } from '../services/semaphore.js';
import { invalid } from '../util/checks.js';
import { ignoring } from '../util/files.js';
import { type BlockFiles, nameOf } from './block-files.js';
import type { BlockId, BlockWriter } from './block-store.js';
import { FileWriter } from './block-writer.js';
import type { ContainerManager } from './container-manager.js';

const REMOVALS_AT_ONCE = 256;

const containersOf = (blocks: readonly BlockId[]): bigint[] => [...new Set(blocks.map((block) => block.containerID))];

/**
 * Plays the role of Ozone's datanode: writes and removes the blocks of one storage volume.
 *
 * A block's record is stored only after its file and the file's directory entry are durable. The record is durably
 * deleted before the file is. So a crash leaves at worst a file without a record, which a later release removes.
 */
export class Datanode {
  readonly #db: DatanodeDatabase;
  readonly #files: BlockFiles;
  readonly #manager: ContainerManager;
  /** Serializes all changes to records and to containers' directories. */
  readonly #mutex = new Semaphore(1);
  /** The containers whose directories are known to be durable. */
  readonly #made = new Set<bigint>();
  /** The writers that have neither committed nor aborted, by the names of their blocks. */
  readonly #writers = new Map<string, FileWriter>();
  /** The records that wait to be stored together. They share one sync of each directory and one sync of the WAL. */
  #group: { readonly records: Block[]; readonly stored: Promise<void> } | undefined;

  constructor(db: DatanodeDatabase, files: BlockFiles, manager: ContainerManager) {
    this.#db = db;
    this.#files = files;
    this.#manager = manager;
  }

  create(block: BlockId, limit: number): BlockWriter {
    const name = nameOf(block);
    if (!this.#manager.covers(block)) throw new ShaleError('NOT_FOUND', `${name} was never allocated`);
    if (this.#writers.has(name)) throw invalid(`${name} is being written`);
    if (this.#db.tables.block_data.has([block.containerID, block.localID])) throw invalid(`${name} is written already`);
    const writer = new FileWriter(block, this.#files, limit, {
      prepare: () => this.#makeContainer(block.containerID),
      store: (record) => this.#store(record),
      ended: () => this.#writers.delete(name),
    });
    this.#writers.set(name, writer);
    return writer;
  }

  async release(blocks: readonly BlockId[]): Promise<void> {
    await Promise.all(blocks.map((block) => this.#writers.get(nameOf(block))?.abort()));
    // Remove the blocks in slices, so that a long purge neither holds up commits nor builds one huge batch.
    for (let at = 0; at < blocks.length; at += REMOVALS_AT_ONCE) {
      await this.#mutex.run(() => this.#remove(blocks.slice(at, at + REMOVALS_AT_ONCE)));
    }
  }

  async abortWriters(): Promise<void> {
    await Promise.all([...this.#writers.values()].map((writer) => writer.abort()));
  }

  async #makeContainer(containerID: bigint): Promise<void> {
    if (this.#made.has(containerID)) return;
    await this.#mutex.run(async () => {
      if (!this.#made.has(containerID)) await this.#files.makeContainer(containerID);
      this.#made.add(containerID);
    });
  }

  #store(record: Block): Promise<void> {
    if (this.#group) {
      this.#group.records.push(record);
      return this.#group.stored;
    }
    const records = [record];
    const stored = this.#mutex.run(async () => {
      await new Promise(setImmediate);
      this.#group = undefined;
      const containers = containersOf(records.map(({ blockID }) => blockID));
      await Promise.all(containers.map((containerID) => this.#files.syncContainer(containerID)));
      await this.#replace(records.map((record) => [record.blockID, record]));
      for (const containerID of containers) await this.#report(containerID);
    });
    this.#group = { records, stored };
    return stored;
  }

  async #remove(blocks: readonly BlockId[]): Promise<void> {
    await this.#replace(blocks.map((block) => [block, undefined]));
    await Promise.all(blocks.map((block) => this.#files.remove(block)));
    for (const containerID of containersOf(blocks)) {
      await this.#files.syncContainer(containerID).catch(ignoring('ENOENT'));
      if (!(await this.#deleteIfEmpty(containerID))) await this.#report(containerID);
    }
  }

  #replace(changes: readonly [BlockId, Block | undefined][]): Promise<void> {
    return this.#db.transaction(
      (transaction) => {
        for (const [block, record] of changes) replaceBlock(this.#db, transaction, block, record);
      },
      { sync: true },
    );
  }

  /** Deletes a container if it is closed and has no blocks and no writers. Resolves to whether it did. */
  async #deleteIfEmpty(containerID: bigint): Promise<boolean> {
    if (this.#manager.isOpen(containerID) || this.#counter(containerID, '#BLOCKCOUNT') > 0n) return false;
    for (const { block } of this.#writers.values()) if (block.containerID === containerID) return false;
    // From here on, a new writer waits for the mutex and then creates the directories again.
    this.#made.delete(containerID);
    if (!(await this.#files.removeContainer(containerID))) return false;
    await removeContainer(this.#db, containerID);
    await this.#manager.report(containerID, 'deleted');
    return true;
  }

  #report(containerID: bigint): Promise<void> {
    return this.#manager.report(containerID, {
      usedBytes: this.#counter(containerID, '#BYTESUSED'),
      numberOfKeys: this.#counter(containerID, '#BLOCKCOUNT'),
    });
  }

  #counter(containerID: bigint, name: string): bigint {
    return this.#db.tables.metadata.get([containerID, name]) ?? 0n;
  }
}
