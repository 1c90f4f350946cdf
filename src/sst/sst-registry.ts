import type { KeyOrder } from '../format/key-order.js';
import type { RangeTombstones } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { NO_READAHEAD } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { assert, CHECKED } from '../util/assert.js';
import { corruption } from '../util/errors.js';
import { CachedSst, type SstMemory, type SstOwner } from './cached-sst.js';
import { IndexCache } from './index-cache.js';
import { Readahead } from './readahead.js';

export interface SstRegistryOptions {
  readonly indexCacheSize: number;
  /** A fixed size for sequential reads, in bytes. Without it, they grow as `Readahead` describes. */
  readonly readahead?: number | undefined;
}

/**
 * All the SSTs that one arena's kernels may read, by the ids that the kernels use. It answers their calls to load an
 * SST and to read its blocks. Several databases' `SstCache`s can share one.
 */
export class SstRegistry implements SstMemory {
  readonly arena: Arena;
  readonly scratch: Scratch;
  readonly indexCache: IndexCache;
  readonly #fixedReadahead: number | undefined;
  readonly #byId = new Map<number, CachedSst>();
  /** A readahead buffer for each cursor that reads sequentially, indexed by the rank of the cursor's source. */
  readonly #readaheads: Readahead[] = [];
  #lastId = 0;

  constructor(arena: Arena, { indexCacheSize, readahead }: SstRegistryOptions) {
    this.arena = arena;
    this.scratch = new Scratch(arena);
    this.indexCache = new IndexCache(indexCacheSize);
    this.#fixedReadahead = readahead;
    const { host } = arena;
    host.loadSst = (id) => void this.#get(id).load();
    host.loadSeparators = (id) => this.#get(id).loadSeparators();
    host.loadFilter = (id) => this.#get(id).loadFilter();
    host.loadBlock = (id, offset, size, rank) => this.#loadBlock(this.#get(id), offset, size, rank);
    host.readBlock = (id, into, offset, size) => this.#get(id).sstFile.readStoredInto(into, offset, size);
    host.tryReadBlocks = (id, into, offset, length) => this.#get(id).sstFile.tryReadStoredInto(into, offset, length);
    host.countMiss = (id) => void this.#get(id).owner.blocksRead++;
    host.decodeBlock = (id, stored, offset, size) => this.#get(id).sstFile.decodeDataBlock(stored, offset, size);
    host.badBlock = (id, offset) => {
      throw corruption(this.#get(id).sstFile.file.path, offset, 'an entry of the block is malformed or out of order');
    };
  }

  /** Makes an SST known to the kernels. It does no I/O. */
  add(owner: SstOwner, meta: SstMeta, order: KeyOrder): CachedSst {
    const sst = new CachedSst(this, owner, ++this.#lastId, meta, order);
    this.#byId.set(sst.id, sst);
    return sst;
  }

  remove(sst: CachedSst): void {
    sst.free();
    this.#byId.delete(sst.id);
  }

  /** Returns the range tombstones of the SST with this id, and loads the SST if necessary. */
  tombstonesOf(id: number): RangeTombstones | undefined {
    return this.#get(id).tombstones;
  }

  #get(id: number): CachedSst {
    if (CHECKED) assert(this.#byId.has(id), 'the kernels read an SST only while it has a reference');
    return this.#byId.get(id) as CachedSst;
  }

  #loadBlock({ sstFile, owner }: CachedSst, offset: number, size: number, rank: number): Pointer {
    if (rank !== NO_READAHEAD) this.#readaheads[rank] ??= new Readahead(this.arena, this.#fixedReadahead);
    const readahead = rank !== NO_READAHEAD ? this.#readaheads[rank] : undefined;
    const block = readahead ? readahead.readBlock(sstFile, offset, size) : sstFile.readDataBlock(offset, size);
    owner.blocksRead++;
    return block;
  }
}
