import { Timer } from './histogram.js';

export class Timers {
  /** Milliseconds. Node's `performance` is a getter, which loads a module and is slow to ask each time. */
  readonly now: () => number = performance.now.bind(performance);
  readonly get = new Timer();
  readonly write = new Timer();
  readonly seek = new Timer();
  readonly walSync = new Timer();
  readonly flush = new Timer();
  readonly compaction = new Timer();
  readonly stall = new Timer();
}

/** What the paths of reads and writes count, beyond what the engine keeps for `stats`. */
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

  /** For an operation whose end is given to `read` or `sought`. */
  start(): number {
    return this.timers ? this.timers.now() : 0;
  }

  /** `length` is that of the value, or -1 if there was none. */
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
