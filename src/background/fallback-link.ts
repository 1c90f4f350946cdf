import { importedFunctions } from '../merge/user-modules.js';
import { loadWithoutThreads } from './program.js';
import type { News, Order, StewardLink, StewardSetup } from './protocol.js';
import { ThreadLink } from './thread-link.js';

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
      const link = program.connect(setup, onNews);
      link.keepAlive(this.#isAwaited);
      return link;
    };
    try {
      this.#link = new ThreadLink(setup, {
        onNews,
        onNoPool: (reason) => warnOnce('one background thread', reason),
        onNoSteward: (reason, unheard) => {
          this.#link = connectHere(reason);
          for (const order of unheard) this.#link.send(order);
        },
      });
    } catch (error) {
      this.#link = connectHere(error);
    }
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
