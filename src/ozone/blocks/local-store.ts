// The local block store, which keeps the contents of keys in one directory:
//
//   scm.db                   the reserved ids, and each container's state and usage (container-manager.ts)
//   hdds/container.db        each block's record, with its checksums, and the containers' counters (datanode.ts)
//   hdds/containerDir<n>/    one file of raw bytes for each block (block-files.ts)
//
// A block is allocated, written to its file and committed. The commit syncs the file, then its directory, and then
// writes the record with a sync. A release takes the opposite order: first the record goes, and then the file.
//
// Invariants:
// 1. A block id is never allocated twice, even after a crash.
// 2. A block exists exactly if it has a record, and a block that has a record has a complete, durable file.
// 3. A committed block never changes, and no byte is returned before it has passed its checksum.
// 4. The store does not know which keys use a block. The caller must record an id before writing its block, or a crash
//    can leak the file.

import path from 'node:path';
import { ShaleError } from '../../index.js';
import type { DatanodeDatabase } from '../containers/container.js';
import { datanodeDatabase } from '../databases/datanode.js';
import { scmDatabase } from '../databases/scm.js';
import { type ComponentOptions, openComponent } from '../services/open-component.js';
import { loadSettings, type Settings } from '../settings/settings.js';
import { checkArray, checkInt64, checkInteger, checkObject, checkProperties } from '../util/checks.js';
import { asIoError, checkDirectory } from '../util/files.js';
import { BlockFiles, nameOf } from './block-files.js';
import { readBlock } from './block-reader.js';
import type { BlockId, BlockRange, BlockStore, BlockWriter } from './block-store.js';
import { ContainerManager } from './container-manager.js';
import { Datanode } from './datanode.js';

const MAX_ALLOCATION = 1 << 20;

/** The options of `openBlockStore`. */
export interface BlockStoreOptions extends ComponentOptions {
  /** Whether to open the store only for reading. It then takes no lock, and can be used beside a writer. */
  readonly readOnly?: boolean | undefined;
}

/** Returns the directory of the storage volume, which holds container.db and the block files. */
export const volumeIn = (directory: string): string => path.join(checkDirectory(directory), 'hdds');

/**
 * Opens or creates a local block store, which consists of `scm.db` and `hdds/` in `directory`. It keeps one copy of
 * each block, whatever replication the block's key records.
 */
export function openBlockStore(
  directory: string,
  options: BlockStoreOptions = {},
): Promise<BlockStore & AsyncDisposable> {
  return openLocalStore(directory, options);
}

export async function openLocalStore(directory: string, options: BlockStoreOptions): Promise<LocalBlockStore> {
  checkProperties("openBlockStore's options", options, ['settings', 'logger', 'readOnly']);
  const { readOnly, logger, settings = await loadSettings({ environment: {} }) } = options;
  const volume = volumeIn(directory);
  const db = await openComponent(datanodeDatabase, volume, { settings, logger }, { readOnly });
  const files = new BlockFiles(volume, db);
  const blockSize = settings.get('ozone.scm.block.size');
  if (readOnly) return new LocalBlockStore(db, files, blockSize, undefined);
  try {
    const sizes = { block: BigInt(blockSize), container: BigInt(settings.get('ozone.scm.container.size')) };
    const [[lastStored] = [0n]] = db.tables.metadata.keys({ reverse: true, limit: 1 });
    const scm = await openComponent(scmDatabase, directory, { settings, logger });
    try {
      const manager = new ContainerManager(scm, sizes, lastStored);
      return new LocalBlockStore(db, files, blockSize, { manager, datanode: new Datanode(db, files, manager) });
    } catch (error) {
      await scm.close();
      throw error;
    }
  } catch (error) {
    await db.close();
    throw error;
  }
}

/** Returns a stand-in for a directory that has no block store. Every operation on a block fails with `NOT_FOUND`. */
export function absentStore(directory: string, settings: Settings): BlockStore {
  const refuse = (): never => {
    throw new ShaleError('NOT_FOUND', `there are no blocks in ${volumeIn(directory)}`);
  };
  return {
    blockSize: settings.get('ozone.scm.block.size'),
    allocate: async () => refuse(),
    create: refuse,
    read: refuse,
    release: async () => refuse(),
    close: async () => {},
  };
}

interface Writable {
  readonly manager: ContainerManager;
  readonly datanode: Datanode;
}

export class LocalBlockStore implements BlockStore {
  readonly blockSize: number;
  readonly #db: DatanodeDatabase;
  readonly #files: BlockFiles;
  readonly #writable: Writable | undefined;
  readonly #releases = new Set<Promise<void>>();
  #closing: Promise<void> | undefined;

  constructor(db: DatanodeDatabase, files: BlockFiles, blockSize: number, writable: Writable | undefined) {
    this.blockSize = blockSize;
    this.#db = db;
    this.#files = files;
    this.#writable = writable;
  }

  async allocate(count: number): Promise<BlockId[]> {
    return this.#forWriting().manager.allocate(checkInteger('the number of blocks', count, 0, MAX_ALLOCATION));
  }

  /**
   * Returns whether this store allocated the block. A written block is recognized by its record even without scm.db.
   */
  owns(block: BlockId): boolean {
    return this.#writable?.manager.covers(block) || this.#db.tables.block_data.has([block.containerID, block.localID]);
  }

  create(block: BlockId): BlockWriter {
    return this.#forWriting().datanode.create(checkBlockId(block), this.blockSize);
  }

  async *read(given: BlockId, range: BlockRange = {}): AsyncGenerator<Buffer> {
    this.#checkOpen();
    const block = checkBlockId(given);
    checkProperties("a block's range", range, ['start', 'end']);
    const key = [block.containerID, block.localID] as const;
    const { block_data } = this.#db.tables;
    if (!this.#writable && !block_data.has(key)) await this.#db.catchUp();
    const record = block_data.get(key);
    const missing = (): ShaleError => new ShaleError('NOT_FOUND', `${nameOf(block)} is not stored`);
    if (!record) throw missing();
    const size = Number(record.size);
    const end = checkInteger(`the end of a range of ${nameOf(block)}`, range.end ?? size, 0, size);
    const start = checkInteger(`the start of a range of ${nameOf(block)}`, range.start ?? 0, 0, end);
    try {
      yield* readBlock(this.#files.pathOf(block), record, start, end);
    } catch (error) {
      if (this.#closing) throw error;
      // If the block was released during the read, its missing file is not corruption. Report `NOT_FOUND` instead.
      if (!this.#writable) await this.#db.catchUp();
      throw block_data.has(key) ? error : missing();
    }
  }

  async release(blocks: readonly BlockId[]): Promise<void> {
    const release = this.#forWriting().datanode.release(checkArray('the blocks', blocks).map(checkBlockId));
    this.#releases.add(release);
    try {
      await release;
    } catch (error) {
      throw asIoError(error, 'releasing blocks');
    } finally {
      this.#releases.delete(release);
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    await Promise.allSettled([this.#writable?.datanode.abortWriters(), ...this.#releases]);
    const results = await Promise.allSettled([this.#writable?.manager.close(), this.#db.close()]);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  #checkOpen(): void {
    if (this.#closing) throw new ShaleError('CLOSED', 'the block store is closed');
  }

  #forWriting(): Writable {
    this.#checkOpen();
    if (!this.#writable) throw new ShaleError('READ_ONLY', 'the block store was opened read-only');
    return this.#writable;
  }
}

function checkBlockId(block: unknown): BlockId {
  const { containerID, localID } = checkObject('a block id', block);
  return { containerID: checkInt64('containerID', containerID), localID: checkInt64('localID', localID) };
}
