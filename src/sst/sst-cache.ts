// The SST cache, like RocksDB's `TableCache`: the SSTs that one database or job reads, by file number. It counts their
// references. `open-files.ts` bounds their descriptors, and `index-cache.ts`, separately, their memory.
//
// Invariants:
//
// 1. The address that `retain` returns is valid until the last `release`, however often the SST is unloaded in between.
// 2. A database does not delete an SST's file while the SST has references. `onUnused` says when the last has gone.
// 3. An SST that a cursor is positioned in is never unloaded, and must not lose its last reference.

import type { KeyOrder } from '../format/key-order.js';
import type { RangeTombstones } from '../format/range-tombstones.js';
import type { Pointer } from '../kernels/arena.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { assert } from '../util/assert.js';
import { ShaleError } from '../util/errors.js';
import type { CachedSst, SstOwner } from './cached-sst.js';
import { type FileOpener, OffThreadReads } from './off-thread-reads.js';
import { OpenFiles } from './open-files.js';
import type { PropertiesBlock } from './properties.js';
import type { SstRegistry } from './sst-registry.js';

export interface SstCacheOptions {
  readonly directory: string;
  readonly maxOpenFiles: number;
  /** Whether more files may stay open if the process has descriptors to spare. See `open-files.ts`. */
  readonly borrowsDescriptors?: boolean | undefined;
  /** Is set in a cache that only estimates sizes, so that loading an SST does not read all its range tombstones. */
  readonly skipsTombstones?: boolean;
  /** Called with an SST's file number when its last reference has been released and its file closed. */
  readonly onUnused?: (number: number) => void;
}

export class SstCache implements SstOwner {
  blocksRead = 0;
  indexMemory = 0;
  /** Opens files whose reads leave the event loop inside `offThread`. Blob files are opened through it too. */
  readonly files: OffThreadReads;
  readonly openFiles: OpenFiles;
  readonly skipsTombstones: boolean;
  readonly #registry: SstRegistry;
  readonly #options: SstCacheOptions;
  readonly #byNumber = new Map<number, CachedSst>();
  #isClosed = false;

  constructor(fs: FileOpener, registry: SstRegistry, options: SstCacheOptions) {
    this.files = new OffThreadReads(fs);
    this.openFiles = new OpenFiles(
      this.files,
      options.directory,
      options.maxOpenFiles,
      options.borrowsDescriptors ?? false,
    );
    this.#registry = registry;
    this.#options = options;
    this.skipsTombstones = options.skipsTombstones ?? false;
  }

  get openCount(): number {
    return this.openFiles.count;
  }

  /** Takes a reference to an SST, and returns its address for the kernels. It does no I/O. */
  retain(meta: SstMeta, order: KeyOrder): Pointer {
    let cached = this.#byNumber.get(meta.number);
    if (!cached) {
      cached = this.#registry.add(this, meta, order);
      this.#byNumber.set(meta.number, cached);
    }
    cached.references++;
    return cached.pointer;
  }

  /** Drops a reference to the SST with this file number. The last release closes the SST and forgets it. */
  release(number: number): void {
    const cached = this.#retained(number);
    if (--cached.references > 0) return;
    this.#registry.remove(cached);
    this.#byNumber.delete(number);
    this.#options.onUnused?.(number);
  }

  /** Closes the SST with this file number, unless a cursor is in it. It stays registered, and a read opens it again. */
  closeUnlessInUse(number: number): void {
    this.#retained(number).closeUnlessInUse();
  }

  /** Opens as many SSTs as `maxOpenFiles` allows, so that they stay readable even if another process deletes them. */
  holdFiles(): void {
    for (const cached of this.#byNumber.values()) {
      if (this.openFiles.isFull) return;
      cached.openFile();
    }
  }

  /** Returns the range tombstones of the SST with this id, not file number, and loads the SST if necessary. */
  tombstonesOf(id: number): RangeTombstones | undefined {
    return this.#registry.tombstonesOf(id);
  }

  /** Loads every SST in turn, and returns the range tombstones of those that have any. */
  allTombstones(): RangeTombstones[] {
    return [...this.#byNumber.values()].flatMap((cached) => cached.tombstones ?? []);
  }

  /** Returns the properties of the SST with this file number, without loading its index or its filter. */
  propertiesOf(number: number): PropertiesBlock {
    return this.#retained(number).properties;
  }

  /** Estimates from the index how many bytes of an SST's file come before a key. */
  approximateOffset(number: number, key: Uint8Array): number {
    return this.#retained(number).approximateOffset(key);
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

  /** Closes all files for good. It frees nothing, so an owner that shares its arena must release its SSTs too. */
  closeFiles(): void {
    this.#isClosed = true;
    this.openFiles.closeAll();
  }

  #retained(number: number): CachedSst {
    const cached = this.#byNumber.get(number);
    assert(cached, 'a cached SST is used or released only while it has a reference');
    return cached;
  }
}
