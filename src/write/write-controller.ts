// Decides when memtables are flushed, and when writers must stall until the background catches up.
//
// A family is flushed when:
// - its active memtable reaches `writeBufferSize`;
// - it keeps the oldest WAL alive, and the WALs have reached `maxTotalWalSize` or are more than `MAX_WALS`;
// - it has the largest active memtable, no flush is under way, and all memtables together have reached three quarters
//   of `dbWriteBufferSize`;
// - its active memtable has many deletes, and scans keep stepping over them (see `noteSkipped`).
//
// Writers stall when a family is due for a flush but may not start another memtable (see `stallCause`), and when all
// memtables together have reached `dbWriteBufferSize` during a flush. Every stall therefore waits for background work,
// and the event that ends that work leads to `recheckLimits`.
//
// Checking the limits visits every family, so each check works out how many bytes can be written before any limit could
// be reached, and writes within that headroom are not checked.
import type { BackgroundClient } from '../state/background-client.js';
import type { Stall } from '../state/events.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import type { LiveWals } from '../wal/live-wals.js';
import type { Flusher } from './flusher.js';

/** The most WALs that stay open before the oldest is flushed away. Each holds a file descriptor. */
const MAX_WALS = 64;
/**
 * A limit may be exceeded by this share of itself, so that one which is nearly reached is not checked at every write.
 */
const TOLERANCE = 1 / 32;
/** Once memtables hold this many bytes a flush is sure to come, so the background threads are started ahead of it. */
const WARM_UP_SIZE = 4 << 20;
/** A memtable with this many deletes is flushed early once scans have stepped over this many entries. */
const MANY_DELETES = 1000;
const MANY_SKIPS = 1 << 18;

type Cause = Stall['cause'];

export class WriteController {
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #flusher: Flusher;
  readonly #background: BackgroundClient;
  /** How many more bytes can be written before any limit could be reached. */
  #headroom = 0;

  constructor(store: Store, wals: LiveWals, flusher: Flusher, background: BackgroundClient) {
    this.#store = store;
    this.#wals = wals;
    this.#flusher = flusher;
    this.#background = background;
  }

  countWritten(bytes: number): void {
    this.#headroom -= bytes;
  }

  /** Makes the next write check the limits, after a change that may have brought one nearer or allowed a flush. */
  recheckLimits(): void {
    this.#headroom = 0;
  }

  /** Starts the flushes that are due. Returns why writers must wait, if they must. */
  makeRoom(): Cause | undefined {
    return this.#headroom > 0 ? undefined : this.#checkLimits();
  }

  /**
   * Counts the entries that a scan stepped over, and flushes a memtable whose deletes keep slowing scans. Compaction
   * can drop deletes only once they are in an SST.
   */
  noteSkipped(family: Family, entries: number): void {
    family.skippedByScans += entries;
    if (family.skippedByScans < MANY_SKIPS || family.activeDeletes < MANY_DELETES) return;
    const { state, failure, settings } = this.#store;
    const mayFlush = state === 'open' && !failure && !settings.readOnly && !family.isDropped;
    if (mayFlush && !stallCause(family)) this.#flusher.flush([family]);
  }

  #checkLimits(): Cause | undefined {
    const { dbWriteBufferSize, maxTotalWalSize } = this.#store.settings;
    const wals = this.#wals;
    const families = [...this.#store.families.values()];
    const total = (size: (family: Family) => number): number => families.reduce((sum, family) => sum + size(family), 0);
    const due = new Set<Family>();
    let cause: Cause | undefined;
    const flush = (family: Family, otherwise?: Cause): void => {
      const why = stallCause(family);
      if (why) cause ??= otherwise ?? why;
      else due.add(family);
    };

    for (const family of families) if (family.active.size >= family.settings.writeBufferSize) flush(family);
    if (wals.size >= maxTotalWalSize || wals.count > MAX_WALS) {
      const holdersOfOldestWal = families.filter((family) => family.active.firstWal <= wals.oldest);
      for (const family of holdersOfOldestWal) flush(family, 'log');
      if (holdersOfOldestWal.length === 0) this.#flusher.releaseWals();
    }
    const active = total((family) => family.active.size);
    const immutable = total((family) => family.immutableSize);
    if (immutable > 0 && active + immutable >= dbWriteBufferSize) cause ??= 'memory';
    const flushAt = dbWriteBufferSize * 0.75;
    if (immutable === 0 && active >= flushAt)
      flush(families.reduce((a, b) => (a.active.size >= b.active.size ? a : b)));

    if (due.size > 0) {
      this.#flusher.flush(due);
      return this.#checkLimits();
    }
    if (cause) return cause;
    const left = (bound: number, used: number): number => Math.max(bound - used, bound * TOLERANCE);
    this.#headroom = families.reduce(
      (least, family) => Math.min(least, left(family.settings.writeBufferSize, family.active.size)),
      Math.min(left(flushAt, active + immutable), left(maxTotalWalSize, wals.size), this.#warmUp(active)),
    );
    return undefined;
  }

  /** Returns how many more bytes may be written before the threads should start. */
  #warmUp(active: number): number {
    const background = this.#background;
    if (!background.isStarted && active < WARM_UP_SIZE) return WARM_UP_SIZE - active;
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
