import type { MessagePort, Worker } from 'node:worker_threads';
import { builtin } from '../builtin.js';
import { packError, ShaleError } from '../errors.js';
import { isClaimed, newClaim, takeClaim } from './claim.js';
import { startStewardThread } from './program.js';
import type { News, Order, StewardLink, StewardSetup } from './protocol.js';
import type { Connection } from './steward-thread.js';

const WAIT_MILLISECONDS = 1000;
/** A thread that fails to start says so only through the event loop, so a blocked caller must give up by itself. */
const MAX_WAITS_FOR_START = 5;
const IDLE_MILLISECONDS = 5000;

export interface ThreadListener {
  onNews(news: News): void;
  /** The steward runs its jobs itself. */
  onNoPool(reason: string): void;
  /** There is no steward and never will be. The link is closed, and these orders were sent on it. */
  onNoSteward(reason: string, unheard: readonly Order[]): void;
}

let thread: Worker | undefined;
/** Why a thread died before it took up a link. No other is tried, as each could hold up a blocked caller. */
let startFailure: string | undefined;
let idleTimer: NodeJS.Timeout | undefined;
const links = new Set<ThreadLink>();
const awaited = new Set<ThreadLink>();

function stewardThread(): Worker {
  if (startFailure !== undefined) throw new Error(startFailure);
  if (thread) return thread;
  const started = startStewardThread();
  const lose = (reason: unknown): void => {
    if (thread !== started) return;
    thread = undefined;
    for (const link of links) link.lose(reason instanceof Error ? reason.message : `it exited with code ${reason}`);
  };
  started.on('message', (reason: string) => {
    for (const link of links) link.listener.onNoPool(reason);
  });
  started.on('error', lose).on('exit', lose).unref();
  thread = started;
  return started;
}

function stopThread(): void {
  void thread?.terminate();
  thread = undefined;
}

/** A line to a steward on the background thread, which all databases of this thread share. */
export class ThreadLink implements StewardLink {
  readonly listener: ThreadListener;
  readonly #port: MessagePort;
  readonly #signal = new Int32Array(new SharedArrayBuffer(4));
  readonly #claim = newClaim();
  /** What was sent, for as long as there may be no steward to hear it. */
  readonly #unheard: Order[] = [];
  #seen = 0;
  #waitsForStart = 0;

  /** Throws if the thread is refused at once. */
  constructor(setup: StewardSetup, listener: ThreadListener) {
    const started = stewardThread();
    const { port1, port2 } = new (builtin('node:worker_threads').MessageChannel)();
    this.#port = port1;
    this.listener = listener;
    started.postMessage({ setup, port: port2, signal: this.#signal, claim: this.#claim } satisfies Connection, [port2]);
    port1.on('message', listener.onNews).unref();
    clearTimeout(idleTimer);
    links.add(this);
  }

  send(order: Order): void {
    if (isClaimed(this.#claim)) this.#unheard.length = 0;
    else this.#unheard.push(order);
    this.#port.postMessage(order);
  }

  poll(): void {
    const signal = Atomics.load(this.#signal, 0);
    if (signal === this.#seen) return;
    this.#seen = signal;
    const { receiveMessageOnPort } = builtin('node:worker_threads');
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      this.listener.onNews(next.message as News);
    }
  }

  wait(): void {
    Atomics.wait(this.#signal, 0, this.#seen, WAIT_MILLISECONDS);
    this.poll();
    if (this.#seen === 0 && ++this.#waitsForStart === MAX_WAITS_FOR_START) this.#withdraw('the first did not answer');
  }

  keepAlive(isAwaited: boolean): void {
    // The thread holds the process, not the port, which would close with it before its exit was heard.
    if (isAwaited) awaited.add(this);
    else awaited.delete(this);
    if (awaited.size > 0) thread?.ref();
    else thread?.unref();
  }

  lose(reason: string): void {
    if (this.#withdraw(reason)) {
      startFailure = reason;
      return;
    }
    this.poll();
    const error = packError(new ShaleError('IO', `the background thread stopped: ${reason}`));
    this.listener.onNews({ type: 'lost', error });
  }

  close(): void {
    this.keepAlive(false);
    this.#port.close();
    if (links.delete(this) && links.size === 0) idleTimer = setTimeout(stopThread, IDLE_MILLISECONDS).unref();
  }

  /** False if the thread has taken up the link. */
  #withdraw(reason: string): boolean {
    if (!takeClaim(this.#claim)) return false;
    this.close();
    this.listener.onNoSteward(reason, this.#unheard);
    return true;
  }
}
