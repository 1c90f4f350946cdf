import type { KeyOrder } from '../format/key-order.js';
import type { RangeTombstones } from '../format/range-tombstones.js';
import { legacySstPath, sstPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { NO_READAHEAD } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { corruption, ShaleError, systemCode } from '../util/errors.js';
import { type FileOpener, OffThreadReads } from './off-thread-reads.js';
import type { PropertiesBlock } from './properties.js';
import { Readahead } from './readahead.js';
import { SstContents } from './sst-contents.js';
import { SstFile } from './sst-file.js';
import { type LoadedSst, loadSst } from './sst-loader.js';

/** Past this many bytes of indexes and filters, tables are closed however few are open. */
const MAX_INDEX_MEMORY = 768 << 20;

export interface SstCacheOptions {
  readonly directory: string;
  readonly maxOpenFiles: number;
  readonly withFilters: boolean;
  readonly readahead?: number | undefined;
  /** Called when the last reference to a table is released, after its file is closed. */
  readonly onUnused?: (number: number) => void;
}

interface CachedSst {
  /** The kernels' name for it, since a file number may not fit in 32 bits. */
  readonly id: number;
  readonly meta: SstMeta;
  readonly order: KeyOrder;
  readonly pointer: Pointer;
  references: number;
  sstFile: SstFile | undefined;
  loaded: LoadedSst | undefined;
  /** Once they have been asked for. They outlast the open file. */
  properties?: PropertiesBlock;
}

/** The tables that an arena's kernels may read. They are opened on first use, and closed when too many are open. */
export class SstCache {
  /** Data blocks read from disk. */
  blocksRead = 0;
  indexMemory = 0;
  /** Reads of the files that this opens take part in `offThread`. */
  readonly files: OffThreadReads;
  readonly #arena: Arena;
  readonly #options: SstCacheOptions;
  readonly #scratch: Scratch;
  readonly #byNumber = new Map<number, CachedSst>();
  readonly #byId = new Map<number, CachedSst>();
  /** In the order of a clock's sweep. */
  readonly #open = new Set<CachedSst>();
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

  /** Adds a reference to a table, and returns it as the kernels know it. */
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

  /** No cursor may stand in a table when its last reference goes. */
  release(number: number): void {
    const cached = this.#byNumber.get(number) as CachedSst;
    if (--cached.references > 0) return;
    this.#close(cached);
    this.#arena.free(cached.pointer);
    this.#byNumber.delete(number);
    this.#byId.delete(cached.id);
    this.#options.onUnused?.(number);
  }

  /** Opens as many files as the bound allows, so that they stay readable if another process deletes them. */
  holdFiles(): void {
    for (const cached of this.#byId.values()) {
      if (this.#open.size < this.#options.maxOpenFiles) this.#openFile(cached);
    }
  }

  /** By the kernels' id. Opens the table if need be. */
  tombstonesOf(id: number): RangeTombstones | undefined {
    return this.#load(this.#cached(id)).tombstones;
  }

  /** Of every table. */
  allTombstones(): RangeTombstones[] {
    return [...this.#byId.keys()].flatMap((id) => this.tombstonesOf(id) ?? []);
  }

  /** By file number. Reads no index and no filter. */
  propertiesOf(number: number): PropertiesBlock {
    const cached = this.#byNumber.get(number) as CachedSst;
    cached.properties ??= new SstContents(this.#openFile(cached)).properties;
    return cached.properties;
  }

  /** About how many bytes of a table's file come before a key. */
  approximateOffset(number: number, key: Uint8Array): number {
    const cached = this.#byNumber.get(number) as CachedSst;
    this.#load(cached);
    return this.#arena.kernels.sstOffsetOf(cached.pointer, cached.order, this.#scratch.hold(key), key.length);
  }

  /**
   * Runs `attempt`, and again after each read that it needs has been done off the event loop. The caller holds
   * references to the tables meanwhile, and `attempt` releases its lookup or its walk even when it throws.
   */
  offThread<T>(attempt: () => T): Promise<T> {
    return this.files.run(() => {
      if (this.#isClosed) throw new ShaleError('CLOSED', `${this.#options.directory} was closed during a read`);
      return attempt();
    });
  }

  /** For the end of the arena's life, when its memory needs no freeing. */
  closeFiles(): void {
    this.#isClosed = true;
    for (const cached of this.#open) {
      cached.sstFile?.file.close();
      cached.sstFile = undefined;
    }
    this.#open.clear();
  }

  #cached(id: number): CachedSst {
    return this.#byId.get(id) as CachedSst;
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
    // In the order of `locateTable`.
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

  /** Tables that cursors stand in stay open, so one walk can exceed the bound by its number of sources. */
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
