import { Arena } from '../kernels/arena.js';
import type { FileOpener } from './off-thread-reads.js';
import { SstCache, type SstCacheOptions } from './sst-cache.js';
import { SstRegistry, type SstRegistryOptions } from './sst-registry.js';

/** Background work needs only the indexes that its cursors are in, and those stay loaded whatever the bound. */
const INDEX_CACHE_SIZE = 8 << 20;

/** An SST cache with an arena of its own, for a piece of background work, which cannot use a database's. */
export class StandaloneSsts {
  readonly arena = new Arena();
  readonly ssts: SstCache;

  constructor(fs: FileOpener, options: SstCacheOptions & Pick<SstRegistryOptions, 'readahead'>) {
    const registry = new SstRegistry(this.arena, { indexCacheSize: INDEX_CACHE_SIZE, readahead: options.readahead });
    this.ssts = new SstCache(fs, registry, options);
  }

  /** Closes the files and gives up the arena, so the SSTs need not be released one by one. */
  close(): void {
    this.ssts.closeFiles();
    this.arena.release();
  }
}
