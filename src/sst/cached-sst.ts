// One SST that the kernels may read. They always know its key range, which is all that most lookups need. The rest is
// loaded when a read first needs it, and is charged to the index cache, which may take it away again:
//
//   the index, with the range tombstones and the compression dictionary     needed for any read
//   the index's separators                                                  spare a search a few block reads
//   the filter                                                              spares a lookup of an absent key one
//
// The last two are loaded again only once going without them has cost several times as much as loading them. So when
// they do not all fit, little time goes on swapping them.

import type { KeyOrder } from '../format/key-order.js';
import { RangeTombstones } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Scratch } from '../kernels/scratch.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { DroppablePart, IndexCache, IndexHolder } from './index-cache.js';
import type { OpenFiles, ReopeningFile } from './open-files.js';
import type { PropertiesBlock } from './properties.js';
import { tombstonesWithin } from './sst-bounds.js';
import { SstContents } from './sst-contents.js';
import { SstFile } from './sst-file.js';
import { SstLoader } from './sst-loader.js';

/** What a loaded SST takes beyond its index's contents, in small allocations and in objects. */
const LOADED_OVERHEAD = 2 << 10;
/** The rough costs by which parts are compared. Each is measured against reading and decoding one data block. */
const READS_TO_SEARCH_GROUP = 4;
const READS_TO_OPEN = 32;
const INDEX_ENTRIES_PER_READ = 64;
const READS_PER_TOMBSTONE = 2;
const FILTER_BYTES_PER_READ = 8 << 10;
/** A dropped part is loaded again once its absence has cost this many times as much as loading it. */
const PATIENCE = 4;

/** What the SSTs of one arena share. */
export interface SstMemory {
  readonly arena: Arena;
  readonly scratch: Scratch;
  readonly indexCache: IndexCache;
}

/** What the SSTs of one database or job share. */
export interface SstOwner {
  readonly skipsTombstones: boolean;
  readonly openFiles: OpenFiles;
  /** The number of times that a data block was not cached, and came from its file. */
  blocksRead: number;
  /** The bytes that the SSTs are charged in the index cache. */
  indexMemory: number;
}

interface Loaded {
  readonly loader: SstLoader;
  readonly index: Pointer;
  readonly tombstones: RangeTombstones | undefined;
  /** The bytes that only unloading the SST frees. */
  readonly size: number;
  /** The bytes of the filter, or 0 if it is not loaded. */
  filterSize: number;
  /** The uses of the index and of the filter. Both are halved whenever the index cache asks for them. */
  searches: number;
  filterQueries: number;
}

export class CachedSst implements IndexHolder {
  /** The id by which the kernels refer to the SST, because a file number may not fit in 32 bits. */
  readonly id: number;
  /** The address of the kernels' structure for the SST. */
  readonly pointer: Pointer;
  readonly owner: SstOwner;
  references = 0;
  readonly #memory: SstMemory;
  readonly #meta: SstMeta;
  readonly #order: KeyOrder;
  #sstFile: SstFile | undefined;
  #loaded: Loaded | undefined;
  #properties: PropertiesBlock | undefined;

  constructor(memory: SstMemory, owner: SstOwner, id: number, meta: SstMeta, order: KeyOrder) {
    const [smallest, largest] = [meta.smallest.user, meta.largest.user];
    const bounds = memory.scratch.hold(Buffer.concat([smallest, largest]));
    this.id = id;
    this.pointer = memory.arena.kernels.sstCreate(id, bounds, smallest.length, largest.length) >>> 0;
    this.owner = owner;
    this.#memory = memory;
    this.#meta = meta;
    this.#order = order;
  }

  /** The SST's file. Its footer is read at the first use. */
  get sstFile(): SstFile {
    if (this.#sstFile) return this.#sstFile;
    const file = this.owner.openFiles.find(this.#meta.number);
    try {
      this.#sstFile = new SstFile(this.#memory.arena, this.#memory.scratch, file, this.#meta.size);
    } catch (error) {
      file.close();
      throw error;
    }
    return this.#sstFile;
  }

  /** The properties, which are read without the index or the filter, and then kept. */
  get properties(): PropertiesBlock {
    this.#properties ??= new SstContents(this.sstFile).properties;
    return this.#properties;
  }

  /** The range tombstones, if there are any. Asking for them loads the SST. */
  get tombstones(): RangeTombstones | undefined {
    return this.load().tombstones;
  }

  /** Makes sure that the SST has a descriptor, and that its footer is sound. */
  openFile(): void {
    this.owner.openFiles.open(this.sstFile.file as ReopeningFile);
  }

  /** Estimates from the index how many bytes of the file come before a key. */
  approximateOffset(key: Uint8Array): number {
    this.load();
    const { arena, scratch } = this.#memory;
    return arena.kernels.sstOffsetOf(this.pointer, this.#order, scratch.hold(key), key.length);
  }

  /** Makes the SST readable, unless it is. */
  load(): Loaded {
    if (this.#loaded) return this.#loaded;
    const { arena, indexCache } = this.#memory;
    const contents = new SstContents(this.sstFile);
    // An ingested SST stores every sequence as 0, and the MANIFEST has the one sequence that they all stand for.
    const sequence = contents.properties.isExternal ? this.#meta.largestSequence : 0;
    const stored = this.owner.skipsTombstones ? [] : contents.readTombstones(sequence);
    const tombstones =
      stored.length > 0
        ? new RangeTombstones(this.#order, tombstonesWithin(stored, this.#meta, this.#order))
        : undefined;
    const loader = new SstLoader(arena, this.pointer, contents);
    const index = loader.loadIndex(tombstones !== undefined, sequence);
    loader.cacheCompressed();
    const size =
      LOADED_OVERHEAD + arena.kernels.indexSize(index) + this.sstFile.dictionarySize + (tombstones?.memory ?? 0);
    const loaded = { loader, index, tombstones, size, filterSize: 0, searches: 1, filterQueries: 0 };
    this.#loaded = loaded;
    this.#charge();
    const { filterSize } = loader;
    if (filterSize !== undefined) {
      arena.kernels.sstLoadFilterAfter(this.pointer, indexCache.hasRoomFor(filterSize) ? 1 : queriesToEarn(filterSize));
    }
    indexCache.trim(this);
    return loaded;
  }

  loadSeparators(): void {
    const { loader, index } = this.load();
    loader.loadSeparators(index);
    this.#memory.arena.kernels.sstLoadSeparatorsAfter(this.pointer, 0);
    this.#charge();
    this.#memory.indexCache.trim(this);
  }

  loadFilter(): void {
    const loaded = this.load();
    loaded.filterSize = loaded.loader.loadFilter();
    this.#memory.arena.kernels.sstLoadFilterAfter(this.pointer, 0);
    this.#charge();
    this.#memory.indexCache.trim(this);
  }

  listParts(isBeingRead: boolean): DroppablePart[] {
    const { kernels } = this.#memory.arena;
    const loaded = this.#loaded as Loaded;
    loaded.searches = loaded.searches / 2 + kernels.sstTakeSearches(this.pointer);
    loaded.filterQueries = loaded.filterQueries / 2 + kernels.sstTakeFilterQueries(this.pointer);
    const { index, searches, filterQueries } = loaded;
    const readsToLoadIndex = READS_TO_OPEN + kernels.indexCount(index) / INDEX_ENTRIES_PER_READ;
    const readsToLoad = readsToLoadIndex + READS_PER_TOMBSTONE * (loaded.tombstones?.all.length ?? 0);
    const parts: DroppablePart[] = [
      { size: loaded.filterSize, savedReads: filterQueries, drop: () => this.#dropFilter() },
      {
        size: kernels.indexSeparatorsSize(index),
        savedReads: searches * READS_TO_SEARCH_GROUP,
        drop: () => this.#dropSeparators(readsToLoadIndex),
      },
    ];
    if (!isBeingRead && !kernels.sstIsPinned(this.pointer)) {
      const savedReads = Math.max(searches, filterQueries) * readsToLoad;
      parts.push({ size: loaded.size, savedReads, drop: () => this.#unload() });
    }
    return parts.filter(({ size }) => size > 0);
  }

  /** Unloads the SST and closes its file, unless a cursor is in it. */
  closeUnlessInUse(): void {
    if (this.#memory.arena.kernels.sstIsPinned(this.pointer)) return;
    this.#unload();
    this.#sstFile?.close();
  }

  /** Frees all that the SST has in the arena, and closes its file. No cursor may be in it. */
  free(): void {
    this.#unload();
    this.#memory.arena.free(this.pointer);
    this.#sstFile?.close();
  }

  #dropFilter(): void {
    if (!this.#loaded) return;
    const { kernels } = this.#memory.arena;
    kernels.sstDropFilter(this.pointer);
    kernels.sstLoadFilterAfter(this.pointer, queriesToEarn(this.#loaded.filterSize));
    this.#loaded.filterSize = 0;
    this.#charge();
  }

  #dropSeparators(readsToLoad: number): void {
    if (!this.#loaded) return;
    const { kernels } = this.#memory.arena;
    kernels.indexDropSeparators(this.#loaded.index);
    kernels.sstLoadSeparatorsAfter(this.pointer, Math.ceil((PATIENCE * readsToLoad) / READS_TO_SEARCH_GROUP));
    this.#charge();
  }

  #unload(): void {
    this.#memory.arena.kernels.sstUnload(this.pointer);
    this.#sstFile?.freeDictionary();
    this.#loaded = undefined;
    this.#charge();
  }

  #charge(): void {
    const { arena, indexCache } = this.#memory;
    const loaded = this.#loaded;
    const size = loaded ? loaded.size + loaded.filterSize + arena.kernels.indexSeparatorsSize(loaded.index) : 0;
    this.owner.indexMemory += indexCache.charge(this, size);
  }
}

/** Returns after how many queries a filter is worth loading, although something else must make room for it. */
function queriesToEarn(filterSize: number): number {
  return PATIENCE * Math.ceil((filterSize + 1) / FILTER_BYTES_PER_READ);
}
