import type { BackgroundClient } from '../state/background-client.js';
import type { Stall } from '../state/events.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import type { LiveWals } from '../wal/live-wals.js';
import type { Flusher } from './flusher.js';

/** Each live log holds a descriptor. */
const MAX_WALS = 64;
/** A bound may be passed by this share of itself, so that one nearly reached is not checked at every write. */
const TOLERANCE = 1 / 32;
/** Past this much in memtables a flush is sure to come, so the threads start while there is time. */
const WARM_UP_SIZE = 4 << 20;
/** A memtable with this many deletes is flushed early once scans have stepped over this many entries. */
const MANY_DELETES = 1000;
const MANY_SKIPS = 1 << 18;

type Cause = Stall['cause'];

/** Decides when memtables are flushed, and when writers must wait for the background to catch up. */
export class WriteController {
  readonly #store: Store;
  readonly #wals: LiveWals;
  readonly #flusher: Flusher;
  readonly #background: BackgroundClient;
  /** No bound can be reached before this many more bytes are written. */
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

  /** For a change that may have brought a bound nearer, or made a flush possible. */
  recheckLimits(): void {
    this.#headroom = 0;
  }

  /** Starts the flushes that are due. Returns why writers must wait, if they must. */
  makeRoom(): Cause | undefined {
    return this.#headroom > 0 ? undefined : this.#checkLimits();
  }

  /** Deletes in a memtable slow every scan over them, and only in a table can compaction get rid of them. */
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

/** Why the family may not start another memtable now. */
function stallCause({ settings, immutable, ssts }: Family): Cause | undefined {
  if (immutable.length >= settings.maxWriteBuffers - 1) return 'memtables';
  const level0 = (ssts.levels[0]?.length ?? 0) + immutable.length;
  return settings.autoCompaction && level0 >= settings.level0StopTrigger ? 'level0' : undefined;
}
