import type { Store } from '../state/store.js';

const PAUSE_MILLISECONDS = 4;
/** How many entries are sorted at a time, which is about two milliseconds of work. */
const SLICE = 2048;

/** Returns how long the event loop has been idle. Deno does not measure that, so there nothing is sorted ahead. */
const idleTime = (): number => performance.nodeTiming?.idleTime ?? 0;

/**
 * Sorts the active memtables in slices while the event loop is idle. A memtable otherwise sorts new entries only when a
 * read needs them, so the first read after many writes would pay for all of them.
 */
export class IdleSorter {
  readonly #store: Store;
  #isScheduled = false;
  #idleBefore = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Must be called after each commit. */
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
    const behind = [...store.families.values()].find(({ active }) => active.unsortedCount > SLICE);
    const hasTime = idleTime() - this.#idleBefore > PAUSE_MILLISECONDS / 2;
    this.#isScheduled = false;
    try {
      if (hasTime) behind?.active.sortSome(SLICE);
      if (behind) this.schedule();
    } catch {
      // The arena is full. The next read or write reports that to its caller.
    }
  };
}
