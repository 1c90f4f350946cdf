import { Timer } from './histogram.js';

/** The latency histograms of one database. They exist only with the option `statistics: 'timers'`. */
export class Timers {
  /** Returns the time in milliseconds. It is bound once, because Node's global `performance` is a slow getter. */
  readonly now: () => number = performance.now.bind(performance);
  readonly get = new Timer();
  readonly write = new Timer();
  readonly seek = new Timer();
  readonly walSync = new Timer();
  readonly flush = new Timer();
  readonly compaction = new Timer();
  readonly stall = new Timer();
}

/** The counters that the read and write paths keep for `metrics`, beyond those that the engine keeps for `stats`. */
export class Meter {
  keysRead = 0;
  keysFound = 0;
  bytesRead = 0;
  keysWritten = 0;
  bytesWritten = 0;
  seeks = 0;
  entriesSkipped = 0;
  conflicts = 0;
  readonly timers: Timers | undefined;

  constructor(hasTimers: boolean) {
    this.timers = hasTimers ? new Timers() : undefined;
  }

  /** Returns the start time to pass to `recordGet` or `recordSeek`. Without timers, the clock is not read. */
  start(): number {
    return this.timers ? this.timers.now() : 0;
  }

  /** Counts the lookup of one key. `length` is that of the value, or -1 if there was none. */
  recordGet(start: number, length: number): void {
    this.keysRead++;
    if (length >= 0) {
      this.keysFound++;
      this.bytesRead += length;
    }
    this.timers?.get.add(this.timers.now() - start);
  }

  recordSeek(start: number): void {
    this.seeks++;
    this.timers?.seek.add(this.timers.now() - start);
  }
}
