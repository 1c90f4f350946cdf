import { currentLenders } from '../kernels/memories.js';
import { importedFunctions } from '../options/user-modules.js';
import { loadWithoutThreads } from './program.js';
import type { SchedulerEvent, SchedulerLink, SchedulerRequest, SchedulerSetup } from './protocol.js';
import { ThreadLink, type ThreadListener } from './thread-link.js';

let hasWarned = false;

/**
 * A link to a scheduler on the scheduler thread or, if that thread cannot start, to a scheduler on the caller's thread.
 * The process is warned once of the first fallback.
 */
export class FallbackLink implements SchedulerLink {
  #link: SchedulerLink;
  #isAwaited = false;

  constructor(setup: SchedulerSetup, onEvent: (event: SchedulerEvent) => void, warn: (message: string) => void) {
    const warnOnce = (place: string, reason: unknown): void => {
      if (hasWarned) return;
      hasWarned = true;
      const why = reason instanceof Error ? reason.message : reason;
      warn(`worker threads cannot start, so flushes and compactions run on ${place}: ${why}`);
    };
    const connectInline = (reason: unknown): SchedulerLink => {
      const program = loadWithoutThreads();
      warnOnce('the thread that opened the database', reason);
      program.shareImports(importedFunctions());
      program.shareLenders(currentLenders());
      return program.connect(setup, onEvent);
    };
    const listener: ThreadListener = {
      onEvent,
      onNoPool: (reason) => warnOnce('one background thread', reason),
      onNoScheduler: (reason, undelivered, hasThreadEnded) => {
        // A thread that has ended may be replaced by a new one. A thread that never answered is not tried again.
        this.#link = hasThreadEnded ? connect() : connectInline(reason);
        this.#link.keepAlive(this.#isAwaited);
        for (const request of undelivered) this.#link.send(request);
      },
    };
    const connect = (): SchedulerLink => {
      try {
        return new ThreadLink(setup, listener);
      } catch (error) {
        return connectInline(error);
      }
    };
    this.#link = connect();
  }

  send(request: SchedulerRequest): void {
    this.#link.send(request);
  }

  poll(): void {
    this.#link.poll();
  }

  wait(): void {
    this.#link.wait();
  }

  keepAlive(isAwaited: boolean): void {
    this.#isAwaited = isAwaited;
    this.#link.keepAlive(isAwaited);
  }

  close(): void {
    this.#link.close();
  }
}
