import type { MessagePort, Worker } from 'node:worker_threads';
import { builtin } from '../util/builtin.js';
import { type Claim, isClaimed, newClaim, takeClaim } from '../util/claim.js';
import { ShaleError, serializeError } from '../util/errors.js';
import { startSchedulerThread } from './program.js';
import type { SchedulerEvent, SchedulerLink, SchedulerRequest, SchedulerSetup } from './protocol.js';
import type { Connection } from './scheduler-thread.js';

const WAIT_MILLISECONDS = 1000;
/** A thread that fails to start says so only through the event loop, so a blocked caller must give up by itself. */
const MAX_WAITS_FOR_START = 5;
const IDLE_MILLISECONDS = 5000;

export interface ThreadListener {
  onEvent(event: SchedulerEvent): void;
  /** The steward runs its jobs itself. */
  onNoPool(reason: string): void;
  /** This link has no steward and never will. It is closed, and these orders were sent on it. */
  onNoScheduler(reason: string, undelivered: readonly SchedulerRequest[], hasThreadEnded: boolean): void;
}

let thread: { readonly worker: Worker; readonly started: Claim } | undefined;
/** Why a thread died before it took up a link. No other is tried, as each could hold up a blocked caller. */
let startFailure: string | undefined;
let idleTimer: NodeJS.Timeout | undefined;
const links = new Set<ThreadLink>();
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
    // A link that is lost may be replaced by one to a new thread.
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

/** A line to a steward on the background thread, which all databases of this thread share. */
export class ThreadLink implements SchedulerLink {
  readonly listener: ThreadListener;
  readonly #port: MessagePort;
  readonly #signal = new Int32Array(new SharedArrayBuffer(4));
  readonly #claim = newClaim();
  /** What was sent, for as long as there may be no steward to hear it. */
  readonly #undelivered: SchedulerRequest[] = [];
  #seen = 0;
  #waitsForStart = 0;

  /** Throws if the thread is refused at once. */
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
    // The thread holds the process, not the port, which would close with it before its exit was heard.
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

  /** False if the thread has taken up the link. */
  #abandon(reason: string, hasThreadEnded: boolean): boolean {
    if (!takeClaim(this.#claim)) return false;
    this.close();
    this.listener.onNoScheduler(reason, this.#undelivered, hasThreadEnded);
    return true;
  }
}
