// The caller's end of the connection to a scheduler on another thread.
//
// All the databases that one thread opens share one scheduler thread, which starts with the first link and stops some
// seconds after the last link closes. Each link has its own message port. Events normally arrive through the event
// loop, but the caller may be in a loop that never yields. So the scheduler also increments a counter in shared memory
// after each event: `poll` reads the port when the counter has changed, and `wait` blocks on the counter.
//
// The thread may fail to start. Each link therefore carries a claim, which the thread takes before it creates the
// scheduler and the caller takes before it gives up. Only one of them can get it, so a database never has two
// schedulers, and the requests that were sent on an abandoned link can safely be sent again on another.

import type { MessagePort, Worker } from 'node:worker_threads';
import { builtin } from '../util/builtin.js';
import { type Claim, isClaimed, newClaim, takeClaim } from '../util/claim.js';
import { ShaleError, serializeError } from '../util/errors.js';
import { startSchedulerThread } from './program.js';
import type { SchedulerEvent, SchedulerLink, SchedulerRequest, SchedulerSetup } from './protocol.js';
import type { Connection } from './scheduler-thread.js';

const WAIT_MILLISECONDS = 1000;
/** A thread reports a failed start only through the event loop, so a blocked caller gives up after this many waits. */
const MAX_WAITS_FOR_START = 5;
const IDLE_MILLISECONDS = 5000;

export interface ThreadListener {
  onEvent(event: SchedulerEvent): void;
  /** The pool's threads cannot start, so the scheduler's thread runs the jobs itself. */
  onNoPool(reason: string): void;
  /**
   * This link has no scheduler and never will. It has been closed, and `undelivered` are the requests that were sent on
   * it.
   */
  onNoScheduler(reason: string, undelivered: readonly SchedulerRequest[], hasThreadEnded: boolean): void;
}

let thread: { readonly worker: Worker; readonly started: Claim } | undefined;
/**
 * Why a thread died before it accepted any link. No other is tried, since each attempt could stall a blocked caller.
 */
let startFailure: string | undefined;
let idleTimer: NodeJS.Timeout | undefined;
const links = new Set<ThreadLink>();
/** The links whose databases are waiting for background work, and so must keep the process alive. */
const awaited = new Set<ThreadLink>();

function schedulerThread(): NonNullable<typeof thread> {
  if (startFailure !== undefined) throw new Error(startFailure);
  if (thread) return thread;
  const worker = startSchedulerThread();
  const onThreadEnded = (cause: unknown): void => {
    if (thread?.worker !== worker) return;
    const reason = cause instanceof Error ? cause.message : `it exited with code ${cause}`;
    if (!isClaimed(thread.started)) startFailure = reason;
    thread = undefined;
    // The set is copied because a listener may replace its link with a link to a new thread.
    for (const link of [...links]) link.onThreadEnded(reason);
  };
  worker.on('message', (reason: string) => {
    for (const link of links) link.listener.onNoPool(reason);
  });
  worker.on('error', onThreadEnded).on('exit', onThreadEnded).unref();
  thread = { worker, started: newClaim() };
  return thread;
}

function stopThread(): void {
  void thread?.worker.terminate();
  thread = undefined;
}

/** A link to a scheduler on the scheduler thread. */
export class ThreadLink implements SchedulerLink {
  readonly listener: ThreadListener;
  readonly #port: MessagePort;
  readonly #signal = new Int32Array(new SharedArrayBuffer(4));
  readonly #claim = newClaim();
  /** The requests that were sent before the thread accepted the link. They are sent again if the link is abandoned. */
  readonly #undelivered: SchedulerRequest[] = [];
  /** The value of the shared counter at the last `poll`. It is 0 until the scheduler exists. */
  #seen = 0;
  #waitsForStart = 0;

  /** Throws if the runtime refuses to start the thread, or if an earlier thread died as it started. */
  constructor(setup: SchedulerSetup, listener: ThreadListener) {
    const { worker, started } = schedulerThread();
    const { port1, port2 } = new (builtin('node:worker_threads').MessageChannel)();
    this.#port = port1;
    this.listener = listener;
    const connection: Connection = { setup, port: port2, signal: this.#signal, claim: this.#claim, started };
    worker.postMessage(connection, [port2]);
    port1.on('message', listener.onEvent).unref();
    clearTimeout(idleTimer);
    links.add(this);
  }

  send(request: SchedulerRequest): void {
    if (isClaimed(this.#claim)) this.#undelivered.length = 0;
    else this.#undelivered.push(request);
    this.#port.postMessage(request);
  }

  poll(): void {
    const signal = Atomics.load(this.#signal, 0);
    if (signal === this.#seen) return;
    this.#seen = signal;
    const { receiveMessageOnPort } = builtin('node:worker_threads');
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      this.listener.onEvent(next.message as SchedulerEvent);
    }
  }

  wait(): void {
    Atomics.wait(this.#signal, 0, this.#seen, WAIT_MILLISECONDS);
    this.poll();
    if (this.#seen === 0 && ++this.#waitsForStart === MAX_WAITS_FOR_START)
      this.#abandon('the first did not answer', false);
  }

  keepAlive(isAwaited: boolean): void {
    // The worker keeps the process alive, and not the port. If the thread died, its port would close, and the process
    // could exit before the worker's `exit` event was handled.
    if (isAwaited) awaited.add(this);
    else awaited.delete(this);
    if (awaited.size > 0) thread?.worker.ref();
    else thread?.worker.unref();
  }

  onThreadEnded(reason: string): void {
    if (this.#abandon(reason, true)) return;
    this.poll();
    const error = serializeError(new ShaleError('IO', `the background thread stopped: ${reason}`));
    this.listener.onEvent({ type: 'lost', error });
  }

  close(): void {
    this.keepAlive(false);
    this.#port.close();
    if (links.delete(this) && links.size === 0) idleTimer = setTimeout(stopThread, IDLE_MILLISECONDS).unref();
  }

  /** Gives up the link, unless the thread has already accepted it. Returns whether it was given up. */
  #abandon(reason: string, hasThreadEnded: boolean): boolean {
    if (!takeClaim(this.#claim)) return false;
    this.close();
    this.listener.onNoScheduler(reason, this.#undelivered, hasThreadEnded);
    return true;
  }
}
