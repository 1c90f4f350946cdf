// The caller's part in compactions that no write sets off.
//
// Age. The scheduler acts only on requests, and may not even have started. So the engine's timer calls `checkAges`,
// which flushes memtables whose rows have expired, and wakes the scheduler when an SST has become due since the last
// wake. It compares the clock with the due times each time, so neither a distant time nor a jump of the clock needs any
// care. A wake carries the live snapshots, as every command does, and does not keep the process alive.
//
// Short runs. A close waits for a bounded amount of the compaction that is due (`compaction/backlog.ts`). An open waits
// only if earlier runs, which never closed, have let SSTs pile up. A compaction that fails meanwhile stops writes as
// usual, but fails neither the open nor the close, since it has lost nothing.

import { expiryTime, nextDueTime } from '../compaction/age.js';
import { hasPiledUp, wantsCompaction } from '../compaction/backlog.js';
import type { Level } from '../manifest/levels.js';
import type { BackgroundClient } from '../state/background-client.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import type { Flusher } from '../write/flusher.js';

export class Upkeep {
  readonly #store: Store;
  readonly #flusher: Flusher;
  readonly #background: BackgroundClient;
  /** The last sequence number when the open had recovered. It is undefined until then, and nothing may start. */
  #sequenceAtOpen: number | undefined;
  /** The scheduler has been told of the SSTs that were due by this time, in Unix seconds. */
  #wokenAt = -1;

  constructor(store: Store, flusher: Flusher, background: BackgroundClient) {
    this.#store = store;
    this.#flusher = flusher;
    this.#background = background;
  }

  /** Starts the compactions that are due, as the last step of a writable open. */
  async afterOpen(): Promise<void> {
    const families = [...this.#store.families.values()];
    const piledUp = families.filter(({ ssts, settings }) => hasPiledUp(ssts.levels, settings));
    if (piledUp.length > 0) {
      // Writers could soon stall on so deep a level 0, so the open may as well wait for a large compaction.
      await this.#compactBacklog(
        piledUp.some(({ ssts, settings }) => (ssts.levels[0] as Level).length >= settings.level0StopTrigger),
      );
      this.#wake();
    } else if (families.some(({ ssts, settings }) => wantsCompaction(ssts.levels, settings))) {
      this.#background.start();
    }
    this.#sequenceAtOpen = this.#store.lastSequence;
    // Expired rows must go even if every run is over before the timer fires. Other ages can wait for a longer run.
    if (families.some(({ settings }) => settings.ttl)) this.checkAges();
  }

  /** Starts the flushes and compactions that are due by age. */
  checkAges(): void {
    const { state, failure, families, environment } = this.#store;
    if (this.#sequenceAtOpen === undefined || state !== 'open' || failure) return;
    const time = Math.floor(environment.now() / 1000);
    // If the clock was set back, what is made from now on may fall due before the time of the last wake.
    this.#wokenAt = Math.min(this.#wokenAt, time);
    const expired: Family[] = [];
    let isDue = false;
    for (const family of families.values()) {
      const { settings, active, immutable, ssts, isDropped } = family;
      if (!settings.autoCompaction || isDropped) continue;
      if (immutable.length === 0 && expiryTime(settings.ttl, active.oldestWriteTime) <= time) expired.push(family);
      isDue ||= nextDueTime(ssts.levels, settings, this.#wokenAt) <= time;
    }
    if (expired.length > 0) this.#flusher.flush(expired);
    if (!isDue) return;
    this.#wokenAt = time;
    this.#wake();
  }

  /** Waits for compactions, after the last flush of a close. A run that wrote nothing never waits for a large one. */
  async beforeClose(): Promise<void> {
    if (this.#background.isStarted) await this.#compactBacklog(this.#store.lastSequence !== this.#sequenceAtOpen);
  }

  #compactBacklog(catchesUp: boolean): Promise<void> {
    return this.#background.requestAndWait({ type: 'compactBacklog', catchesUp }).catch(() => undefined);
  }

  #wake(): void {
    this.#background.request({ type: 'settle' }, () => undefined);
  }
}
