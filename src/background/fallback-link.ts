import { importedFunctions } from '../options/user-modules.js';
import { loadWithoutThreads } from './program.js';
import type { News, Order, StewardLink, StewardSetup } from './protocol.js';
import { ThreadLink, type ThreadListener } from './thread-link.js';

let hasWarned = false;

/** A line to a steward on the background thread or, if that does not start, to one on this thread. */
export class FallbackLink implements StewardLink {
  #link: StewardLink;
  #isAwaited = false;

  constructor(setup: StewardSetup, onNews: (news: News) => void, warn: (message: string) => void) {
    const warnOnce = (place: string, reason: unknown): void => {
      if (hasWarned) return;
      hasWarned = true;
      const why = reason instanceof Error ? reason.message : reason;
      warn(`worker threads cannot start, so flushes and compactions run on ${place}: ${why}`);
    };
    const connectHere = (reason: unknown): StewardLink => {
      warnOnce('the thread that opened the database', reason);
      const program = loadWithoutThreads();
      program.shareImports(importedFunctions());
      return program.connect(setup, onNews);
    };
    const listener: ThreadListener = {
      onNews,
      onNoPool: (reason) => warnOnce('one background thread', reason),
      onNoSteward: (reason, unheard, hasThreadEnded) => {
        this.#link = hasThreadEnded ? connect() : connectHere(reason);
        this.#link.keepAlive(this.#isAwaited);
        for (const order of unheard) this.#link.send(order);
      },
    };
    const connect = (): StewardLink => {
      try {
        return new ThreadLink(setup, listener);
      } catch (error) {
        return connectHere(error);
      }
    };
    this.#link = connect();
  }

  send(order: Order): void {
    this.#link.send(order);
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
