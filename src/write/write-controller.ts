// Decides when a database's memtables are flushed, and when its writers must stall until the background catches up.
//
// A family is flushed when:
// - its active memtable reaches `writeBufferSize`;
// - it keeps the oldest WAL alive, and the WALs have reached `maxTotalWalSize` or are more than `MAX_WALS`;
// - the write buffer manager, which enforces `dbWriteBufferSize`, needs its memory (`state/write-buffer-manager.ts`);
// - its active memtable has many deletes, and scans keep stepping over them (see `noteSkipped`).
//
// Writers stall when a family is due for a flush but may not start another memtable (see `stallCause`), and when the
// write buffer manager says so. Every stall therefore waits for background work, and the event that ends that work
// leads to `recheckLimits`.
//
// Checking the limits visits every family, so writes are not checked one by one. A check is made when a memtable has
// become full, when the WALs have used up the headroom that the last check worked out, and after `recheckLimits`.
import type { BackgroundClient } from '../state/background-client.js';
import type { Stall } from '../state/events.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import {
  headroomBelow,
  type Member,
  type MemtableSizes,
  type WriteBufferManager,
} from '../state/write-buffer-manager.js';
import { asShaleError } from '../util/errors.js';
import type { LiveWals } from '../wal/live-wals.js';
import type { Flusher } from './flusher.js';

/** The most WALs that stay open before the oldest is flushed away. Each holds a file descriptor. */
export const MAX_WALS = 64;
/** Once memtables hold this many bytes a flush is sure to come, so the background threads are started ahead of it. */
const WARM_UP_SIZE = 4 << 20;
/** A memtable with this many deletes is flushed early once scans have stepped over this many entries. */
const MANY_DELETES = 1000;
const MANY_SKIPS = 1 << 18;

type Cause = Stall['cause'];

export class WriteController implements Member {
  readonly background: BackgroundClient;
  /** Frees the buffers that the writer keeps between writes. The writer sets it. */
  releaseBuffers: () => void = () => undefined;
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #flusher: Flusher;
  readonly #manager: WriteBufferManager;
  /** How many more bytes can be written before the database's own limits must be checked. */
  #headroom = 0;
  /** Why the last check of those limits found that writers must wait, if it did. */
  #cause: Cause | undefined;

  constructor(store: Store, wals: LiveWals, flusher: Flusher, background: BackgroundClient) {
    this.#store = store;
    this.#wals = wals;
    this.#flusher = flusher;
    this.background = background;
    this.#manager = store.budget.writeBuffers;
    this.#manager.add(this);
  }

  get canFlush(): boolean {
    const { isRecovering, failure, settings } = this.#store;
    return !isRecovering && !failure && !settings.readOnly;
  }

  countWritten(bytes: number): void {
    this.#headroom -= bytes;
    this.#manager.countWritten(this, bytes);
  }

  /**
   * Makes the next write check the limits, after a change that may have brought one nearer or allowed a flush. It wakes
   * the stalled writers.
   */
  recheckLimits(): void {
    this.#headroom = 0;
    this.#cause = undefined;
    this.#manager.recheck();
  }

  /** Starts the flushes that are due. Returns why writers must wait, if they must. */
  makeRoom(): Cause | undefined {
    if (!this.#cause && (this.#headroom <= 0 || this.#store.hasFullMemtable)) this.#cause = this.#checkLimits();
    return this.#cause ?? this.#manager.makeRoom(this);
  }

  /** Keeps the process alive, and calls `wake` whenever a stall may have ended, until the returned function is called. */
  watchStall(wake: () => void): () => void {
    const endings = [this.background.keepProcessAlive(), this.#manager.watch(wake)];
    return () => {
      for (const end of endings) end();
    };
  }

  /** Blocks this thread until the stall that `makeRoom` has reported may have ended. */
  wait(): void {
    (this.#cause ? this.background : this.#manager).wait();
  }

  /**
   * Counts the entries that a scan stepped over, and flushes a memtable whose deletes keep slowing scans. Compaction
   * can drop deletes only once they are in an SST.
   */
  noteSkipped(family: Family, entries: number): void {
    family.skippedByScans += entries;
    if (family.skippedByScans < MANY_SKIPS || family.activeDeletes < MANY_DELETES) return;
    const mayFlush = this.#store.state === 'open' && this.canFlush && !family.isDropped;
    if (mayFlush && !stallCause(family)) this.#flusher.flush([family]);
  }

  measure(): MemtableSizes {
    let [active, immutable] = [0, 0];
    for (const family of this.#store.families.values()) {
      active += family.active.size;
      immutable += family.immutableSize;
    }
    return { active, immutable };
  }

  flushLargest(bytes: number): boolean {
    const families = [...this.#store.families.values()].filter(({ active }) => active.size > 0);
    const due: Family[] = [];
    let chosen = 0;
    let isHeldUp = false;
    for (const family of families.sort((a, b) => b.active.size - a.active.size)) {
      if (chosen >= bytes) break;
      chosen += family.active.size;
      if (stallCause(family)) isHeldUp = true;
      else due.push(family);
    }
    try {
      if (due.length > 0) this.#flusher.flush(due);
    } catch (error) {
      // The write that asked for this flush may be another database's, which must not fail because of it.
      this.background.halt(asShaleError(error, 'IO', 'starting a flush'));
      this.recheckLimits();
    }
    return !(isHeldUp && this.canFlush);
  }

  /** Leaves the write buffer manager, once the database takes no more writes. */
  close(): void {
    this.releaseBuffers();
    this.#manager.remove(this);
  }

  #checkLimits(): Cause | undefined {
    const store = this.#store;
    const { maxTotalWalSize } = store.settings;
    const wals = this.#wals;
    const families = [...store.families.values()];
    const due = new Set<Family>();
    let cause: Cause | undefined;
    const flush = (family: Family, otherwise?: Cause): void => {
      const why = stallCause(family);
      if (why) cause ??= otherwise ?? why;
      else due.add(family);
    };

    store.hasFullMemtable = false;
    for (const family of families) if (family.active.size >= family.settings.writeBufferSize) flush(family);
    if (wals.size >= maxTotalWalSize || wals.count > MAX_WALS) {
      const holdersOfOldestWal = families.filter((family) => family.active.firstWal <= wals.oldest);
      for (const family of holdersOfOldestWal) flush(family, 'log');
      if (holdersOfOldestWal.length === 0) this.#flusher.releaseWals();
    }
    if (due.size > 0) {
      this.#flusher.flush(due);
      return this.#checkLimits();
    }
    if (!cause) this.#headroom = Math.min(headroomBelow(maxTotalWalSize, wals.size), this.#warmUp());
    return cause;
  }

  /** Returns how many more bytes may be written before the threads should start. */
  #warmUp(): number {
    const { background } = this;
    const left = background.isStarted ? 0 : WARM_UP_SIZE - this.measure().active;
    if (left > 0) return left;
    background.start();
    return Number.POSITIVE_INFINITY;
  }
}

/** Returns why a family may not start another memtable now: too many await a flush, or level 0 is too deep. */
function stallCause({ settings, immutable, ssts }: Family): Cause | undefined {
  if (immutable.length >= settings.maxWriteBuffers - 1) return 'memtables';
  const level0 = (ssts.levels[0]?.length ?? 0) + immutable.length;
  return settings.autoCompaction && level0 >= settings.level0StopTrigger ? 'level0' : undefined;
}
