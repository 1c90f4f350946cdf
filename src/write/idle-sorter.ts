import type { Store } from '../state/store.js';

const PAUSE_MILLISECONDS = 4;
/** About two milliseconds of work. */
const SLICE = 2048;

/** Deno does not measure it. */
const idleTime = (): number => performance.nodeTiming?.idleTime ?? 0;

/**
 * A memtable puts new entries in order only when a read needs them. This does it sooner, in slices, whenever the event
 * loop has time to spare, so that the first read after many writes does not pay for them all.
 */
export class IdleSorter {
  readonly #store: Store;
  #isScheduled = false;
  #idleBefore = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  /** After a write. */
  schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    this.#idleBefore = idleTime();
    setTimeout(this.#tick, PAUSE_MILLISECONDS).unref();
  }

  readonly #tick = (): void => {
    const store = this.#store;
    if (store.state !== 'open' || store.failure) {
      this.#isScheduled = false;
      return;
    }
    const behind = [...store.families.values()].find(({ active }) => active.unsorted > SLICE);
    const hasTime = idleTime() - this.#idleBefore > PAUSE_MILLISECONDS / 2;
    this.#isScheduled = false;
    try {
      if (hasTime) behind?.active.sortSome(SLICE);
      if (behind) this.schedule();
    } catch {
      // The memory is full. The next read or write reports that to its caller.
    }
  };
}
