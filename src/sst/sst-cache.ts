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

interface Slot {
  /** The kernels' name for it, since a file number may not fit in 32 bits. */
  readonly id: number;
  readonly meta: SstMeta;
  readonly order: KeyOrder;
  readonly sst: Pointer;
  references: number;
  source: SstFile | undefined;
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
  readonly #byNumber = new Map<number, Slot>();
  readonly #byId = new Map<number, Slot>();
  /** In the order of a clock's sweep. */
  readonly #open = new Set<Slot>();
  readonly #readaheads: Readahead[] = [];
  #lastId = 0;
  #isClosed = false;

  constructor(fs: FileOpener, arena: Arena, options: SstCacheOptions) {
    this.files = new OffThreadReads(fs);
    this.#arena = arena;
    this.#options = options;
    this.#scratch = new Scratch(arena);
    arena.host.openSst = (id) => this.#load(this.#slot(id));
    arena.host.loadBlock = (id, offset, size, stream) => this.#readBlock(this.#slot(id), offset, size, stream);
    arena.host.readBlock = (id, offset, size, ahead) => {
      const source = this.#slot(id).source as SstFile;
      const stored = ahead > 0 ? source.readStoredAndMore(offset, size, ahead) : source.readStored(offset, size);
      this.blocksRead++;
      return stored;
    };
    arena.host.decodeBlock = (id, stored, offset, size) =>
      (this.#slot(id).source as SstFile).decodeDataBlock(stored, offset, size);
    arena.host.badBlock = (id, offset) => {
      throw corruption(
        this.#openFile(this.#slot(id)).file.path,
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
    let slot = this.#byNumber.get(meta.number);
    if (!slot) {
      const id = ++this.#lastId;
      const [smallest, largest] = [meta.smallest.user, meta.largest.user];
      const bounds = this.#scratch.hold(Buffer.concat([smallest, largest]));
      const sst = this.#arena.kernels.sstCreate(id, bounds, smallest.length, largest.length);
      slot = { id, meta, order, sst, references: 0, source: undefined, loaded: undefined };
      this.#byNumber.set(meta.number, slot);
      this.#byId.set(id, slot);
    }
    slot.references++;
    return slot.sst;
  }

  /** No cursor may stand in a table when its last reference goes. */
  release(number: number): void {
    const slot = this.#byNumber.get(number) as Slot;
    if (--slot.references > 0) return;
    this.#close(slot);
    this.#arena.free(slot.sst);
    this.#byNumber.delete(number);
    this.#byId.delete(slot.id);
    this.#options.onUnused?.(number);
  }

  /** Opens as many files as the bound allows, so that they stay readable if another process deletes them. */
  holdFiles(): void {
    for (const slot of this.#byId.values()) {
      if (this.#open.size < this.#options.maxOpenFiles) this.#openFile(slot);
    }
  }

  /** By the kernels' id. Opens the table if need be. */
  tombstonesOf(id: number): RangeTombstones | undefined {
    return this.#load(this.#slot(id)).tombstones;
  }

  /** Of every table. */
  allTombstones(): RangeTombstones[] {
    return [...this.#byId.keys()].flatMap((id) => this.tombstonesOf(id) ?? []);
  }

  /** By file number. Reads no index and no filter. */
  propertiesOf(number: number): PropertiesBlock {
    const slot = this.#byNumber.get(number) as Slot;
    slot.properties ??= new SstContents(this.#openFile(slot)).properties;
    return slot.properties;
  }

  /** About how many bytes of a table's file come before a key. */
  approximateOffset(number: number, key: Uint8Array): number {
    const slot = this.#byNumber.get(number) as Slot;
    this.#load(slot);
    return this.#arena.kernels.sstOffsetOf(slot.sst, slot.order, this.#scratch.hold(key), key.length);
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
    for (const slot of this.#open) {
      slot.source?.file.close();
      slot.source = undefined;
    }
    this.#open.clear();
  }

  #slot(id: number): Slot {
    return this.#byId.get(id) as Slot;
  }

  #readBlock(slot: Slot, offset: number, size: number, stream: number): Pointer {
    const source = slot.source as SstFile;
    if (stream !== NO_READAHEAD) this.#readaheads[stream] ??= new Readahead(this.#arena, this.#options.readahead);
    const readahead = stream !== NO_READAHEAD ? this.#readaheads[stream] : undefined;
    const block = readahead ? readahead.readBlock(source, offset, size) : source.readDataBlock(offset, size);
    this.blocksRead++;
    return block;
  }

  #load(slot: Slot): LoadedSst {
    if (slot.loaded) return slot.loaded;
    const contents = new SstContents(this.#openFile(slot));
    try {
      slot.loaded = loadSst(this.#arena, slot.sst, contents, slot.meta, slot.order, this.#options.withFilters);
    } catch (error) {
      this.#arena.kernels.sstClose(slot.sst);
      throw error;
    }
    this.indexMemory += slot.loaded.memory;
    return slot.loaded;
  }

  #openFile(slot: Slot): SstFile {
    if (slot.source) return slot.source;
    this.#makeRoom();
    const file = this.#findFile(slot.meta.number);
    try {
      slot.source = new SstFile(this.#arena, this.#scratch, file, slot.meta.size);
    } catch (error) {
      file.close();
      throw error;
    }
    this.#open.add(slot);
    return slot.source;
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
    for (const slot of this.#open) {
      const hasRoom = this.#open.size < this.#options.maxOpenFiles && this.indexMemory < MAX_INDEX_MEMORY;
      if (hasRoom || turns-- === 0) return;
      this.#open.delete(slot);
      if (this.#arena.kernels.sstIsBusy(slot.sst)) this.#open.add(slot);
      else this.#close(slot);
    }
  }

  #close(slot: Slot): void {
    this.#arena.kernels.sstClose(slot.sst);
    this.indexMemory -= slot.loaded?.memory ?? 0;
    slot.source?.close();
    slot.source = undefined;
    slot.loaded = undefined;
    this.#open.delete(slot);
  }
}
