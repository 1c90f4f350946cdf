// The SST cache, like RocksDB's `TableCache`: the SSTs that one arena's kernels may read. It also answers the kernels'
// calls to open an SST and to read its blocks. A database has one, and each job has its own.
//
// An SST in the cache is in one of three states:
//
// - Registered, from its first `retain`. The kernels know its key range, which is all that most lookups need.
// - Open: its file is open, and its footer has been read.
// - Loaded: its index, its filter and its range tombstones are in memory too, and its data blocks can be cached.
//
// An SST is opened and loaded when it is first read. When too many are open, or their indexes and filters take too much
// memory, a clock sweep closes those that have not been used lately. They stay registered.
//
// Invariants:
//
// 1. The address that `retain` returns is valid until the last `release`, however often the SST is closed in between.
// 2. A database does not delete an SST's file while the SST has references. `onUnused` says when the last has gone.
// 3. An SST that a cursor is positioned in is never closed, and must not lose its last reference.

import type { KeyOrder } from '../format/key-order.js';
import type { RangeTombstones } from '../format/range-tombstones.js';
import { legacySstPath, sstPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { NO_READAHEAD } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { assert, CHECKED } from '../util/assert.js';
import { corruption, ShaleError, systemCode } from '../util/errors.js';
import { type FileOpener, OffThreadReads } from './off-thread-reads.js';
import type { PropertiesBlock } from './properties.js';
import { Readahead } from './readahead.js';
import { SstContents } from './sst-contents.js';
import { SstFile } from './sst-file.js';
import { type LoadedSst, loadSst } from './sst-loader.js';

/** Once indexes and filters take this many bytes, SSTs are closed even if fewer than `maxOpenFiles` are open. */
const MAX_INDEX_MEMORY = 768 << 20;

export interface SstCacheOptions {
  readonly directory: string;
  readonly maxOpenFiles: number;
  /** Whether filters are loaded. A compaction reads every entry, and so has no use for them. */
  readonly withFilters: boolean;
  /** A fixed size for sequential reads, in bytes. Without it, they grow as `Readahead` describes. */
  readonly readahead?: number | undefined;
  /** Called with an SST's file number when its last reference has been released and its file closed. */
  readonly onUnused?: (number: number) => void;
}

interface CachedSst {
  /** The id by which the kernels refer to the SST, because a file number may not fit in 32 bits. */
  readonly id: number;
  readonly meta: SstMeta;
  readonly order: KeyOrder;
  /** The address of the kernels' structure for the SST. */
  readonly pointer: Pointer;
  references: number;
  sstFile: SstFile | undefined;
  loaded: LoadedSst | undefined;
  /** The properties, once they have been asked for. They are kept when the file is closed. */
  properties?: PropertiesBlock;
}

/** Counts references to SSTs, and opens and closes their files as reads need them. */
export class SstCache {
  /** The number of times that a data block has been read from a file. */
  blocksRead = 0;
  /** The bytes that the indexes and filters of the loaded SSTs take. */
  indexMemory = 0;
  /** Opens files whose reads leave the event loop inside `offThread`. Blob files are opened through it too. */
  readonly files: OffThreadReads;
  readonly #arena: Arena;
  readonly #options: SstCacheOptions;
  readonly #scratch: Scratch;
  readonly #byNumber = new Map<number, CachedSst>();
  readonly #byId = new Map<number, CachedSst>();
  /** The open SSTs, in the order in which the clock sweep will visit them. */
  readonly #open = new Set<CachedSst>();
  /** A readahead buffer for each cursor that reads sequentially, indexed by the rank of the cursor's source. */
  readonly #readaheads: Readahead[] = [];
  #lastId = 0;
  #isClosed = false;

  constructor(fs: FileOpener, arena: Arena, options: SstCacheOptions) {
    this.files = new OffThreadReads(fs);
    this.#arena = arena;
    this.#options = options;
    this.#scratch = new Scratch(arena);
    arena.host.openSst = (id) => this.#load(this.#cached(id));
    arena.host.loadBlock = (id, offset, size, rank) => this.#readBlock(this.#cached(id), offset, size, rank);
    arena.host.readBlock = (id, offset, size, ahead) => {
      const sstFile = this.#cached(id).sstFile as SstFile;
      const stored = ahead > 0 ? sstFile.readStoredAndMore(offset, size, ahead) : sstFile.readStored(offset, size);
      this.blocksRead++;
      return stored;
    };
    arena.host.decodeBlock = (id, stored, offset, size) =>
      (this.#cached(id).sstFile as SstFile).decodeDataBlock(stored, offset, size);
    arena.host.badBlock = (id, offset) => {
      throw corruption(
        this.#openFile(this.#cached(id)).file.path,
        offset,
        'an entry of the block is malformed or out of order',
      );
    };
  }

  get openCount(): number {
    return this.#open.size;
  }

  /** Takes a reference to an SST, and returns its address for the kernels. It does no I/O. */
  retain(meta: SstMeta, order: KeyOrder): Pointer {
    let cached = this.#byNumber.get(meta.number);
    if (!cached) {
      const id = ++this.#lastId;
      const [smallest, largest] = [meta.smallest.user, meta.largest.user];
      const bounds = this.#scratch.hold(Buffer.concat([smallest, largest]));
      const pointer = this.#arena.kernels.sstCreate(id, bounds, smallest.length, largest.length);
      cached = { id, meta, order, pointer, references: 0, sstFile: undefined, loaded: undefined };
      this.#byNumber.set(meta.number, cached);
      this.#byId.set(id, cached);
    }
    cached.references++;
    return cached.pointer;
  }

  /** Drops a reference to the SST with this file number. The last release closes the SST and forgets it. */
  release(number: number): void {
    const cached = this.#retained(number);
    if (--cached.references > 0) return;
    this.#close(cached);
    this.#arena.free(cached.pointer);
    this.#byNumber.delete(number);
    this.#byId.delete(cached.id);
    this.#options.onUnused?.(number);
  }

  /** Closes the SST with this file number, unless a cursor is in it. It stays registered, and a read opens it again. */
  closeUnlessInUse(number: number): void {
    const cached = this.#retained(number);
    const { kernels } = this.#arena;
    // The first call takes away the second chance of an SST that was used lately.
    kernels.sstIsBusy(cached.pointer);
    if (!kernels.sstIsBusy(cached.pointer)) this.#close(cached);
  }

  /** Opens as many SSTs as `maxOpenFiles` allows, so that they stay readable even if another process deletes them. */
  holdFiles(): void {
    for (const cached of this.#byId.values()) {
      if (this.#open.size < this.#options.maxOpenFiles) this.#openFile(cached);
    }
  }

  /** Returns the range tombstones of the SST with this id, not file number, and loads the SST if necessary. */
  tombstonesOf(id: number): RangeTombstones | undefined {
    return this.#load(this.#cached(id)).tombstones;
  }

  /** Loads every registered SST, and returns the range tombstones of those that have any. */
  allTombstones(): RangeTombstones[] {
    return [...this.#byId.keys()].flatMap((id) => this.tombstonesOf(id) ?? []);
  }

  /** Returns the properties of the SST with this file number, without loading its index or its filter. */
  propertiesOf(number: number): PropertiesBlock {
    const cached = this.#retained(number);
    cached.properties ??= new SstContents(this.#openFile(cached)).properties;
    return cached.properties;
  }

  /** Estimates from the index how many bytes of an SST's file come before a key. */
  approximateOffset(number: number, key: Uint8Array): number {
    const cached = this.#retained(number);
    this.#load(cached);
    return this.#arena.kernels.sstOffsetOf(cached.pointer, cached.order, this.#scratch.hold(key), key.length);
  }

  /**
   * Runs `attempt` with its file reads off the event loop, repeating it as `off-thread-reads.ts` describes. The caller
   * must hold references to the SSTs until the promise settles. Other reads run between attempts, so `attempt` must
   * release the kernels' lookup or iterator even when it throws.
   */
  offThread<T>(attempt: () => T): Promise<T> {
    return this.files.run(() => {
      if (this.#isClosed) throw new ShaleError('CLOSED', `${this.#options.directory} was closed during a read`);
      return attempt();
    });
  }

  /** Closes all files, and frees nothing in the arena. Call it only when the whole arena is about to be released. */
  closeFiles(): void {
    this.#isClosed = true;
    for (const cached of this.#open) {
      cached.sstFile?.file.close();
      cached.sstFile = undefined;
    }
    this.#open.clear();
  }

  #cached(id: number): CachedSst {
    if (CHECKED) assert(this.#byId.has(id), 'the kernels read an SST only while it has a reference');
    return this.#byId.get(id) as CachedSst;
  }

  #retained(number: number): CachedSst {
    const cached = this.#byNumber.get(number);
    assert(cached, 'a cached SST is used or released only while it has a reference');
    return cached;
  }

  #readBlock(cached: CachedSst, offset: number, size: number, rank: number): Pointer {
    const sstFile = cached.sstFile as SstFile;
    if (rank !== NO_READAHEAD) this.#readaheads[rank] ??= new Readahead(this.#arena, this.#options.readahead);
    const readahead = rank !== NO_READAHEAD ? this.#readaheads[rank] : undefined;
    const block = readahead ? readahead.readBlock(sstFile, offset, size) : sstFile.readDataBlock(offset, size);
    this.blocksRead++;
    return block;
  }

  #load(cached: CachedSst): LoadedSst {
    if (cached.loaded) return cached.loaded;
    const contents = new SstContents(this.#openFile(cached));
    try {
      cached.loaded = loadSst(
        this.#arena,
        cached.pointer,
        contents,
        cached.meta,
        cached.order,
        this.#options.withFilters,
      );
    } catch (error) {
      this.#arena.kernels.sstClose(cached.pointer);
      throw error;
    }
    this.indexMemory += cached.loaded.memory;
    return cached.loaded;
  }

  #openFile(cached: CachedSst): SstFile {
    if (cached.sstFile) return cached.sstFile;
    this.#makeRoom();
    const file = this.#findFile(cached.meta.number);
    try {
      cached.sstFile = new SstFile(this.#arena, this.#scratch, file, cached.meta.size);
    } catch (error) {
      file.close();
      throw error;
    }
    this.#open.add(cached);
    return cached.sstFile;
  }

  #findFile(number: number): ReadableFile {
    const { directory } = this.#options;
    const path = sstPath(directory, number);
    let cause: unknown;
    // LevelDB's name for the file is tried first, for the reason that `locateSst` gives.
    for (const candidate of [legacySstPath(directory, number), path]) {
      try {
        return this.files.openForReading(candidate);
      } catch (error) {
        if (systemCode(error) !== 'ENOENT') throw error;
        cause = (error as Error).cause;
      }
    }
    throw new ShaleError('IO', `${path} was deleted while this handle needed it`, { cause });
  }

  /**
   * Closes SSTs until another can be opened. An SST that was used since the last sweep gets a second chance, and one
   * that a cursor is in stays open. So a merging iterator can exceed `maxOpenFiles` by its number of sources.
   */
  #makeRoom(): void {
    let turns = 2 * this.#open.size;
    for (const cached of this.#open) {
      const hasRoom = this.#open.size < this.#options.maxOpenFiles && this.indexMemory < MAX_INDEX_MEMORY;
      if (hasRoom || turns-- === 0) return;
      this.#open.delete(cached);
      if (this.#arena.kernels.sstIsBusy(cached.pointer)) this.#open.add(cached);
      else this.#close(cached);
    }
  }

  #close(cached: CachedSst): void {
    this.#arena.kernels.sstClose(cached.pointer);
    this.indexMemory -= cached.loaded?.memory ?? 0;
    cached.sstFile?.close();
    cached.sstFile = undefined;
    cached.loaded = undefined;
    this.#open.delete(cached);
  }
}
