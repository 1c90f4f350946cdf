import { createRequire } from 'node:module';
import type { MessagePort, Worker } from 'node:worker_threads';
import { packError, ShaleError } from '../errors.js';
import type { News, Order, StewardLink, StewardSetup } from './protocol.js';
import type { Connection } from './steward-thread.js';

const WAIT_MILLISECONDS = 1000;
/** A thread that fails to start says so only through the event loop, so a blocked caller must give up by itself. */
const MAX_WAITS_FOR_START = 60;
const IDLE_MILLISECONDS = 5000;

let workerThreads: typeof import('node:worker_threads') | undefined;
let thread: Worker | undefined;
let idleTimer: NodeJS.Timeout | undefined;
const links = new Set<ThreadLink>();
const awaited = new Set<ThreadLink>();

/** Loading it takes milliseconds that a program which only reads need not spend. */
function threads(): NonNullable<typeof workerThreads> {
  workerThreads ??= createRequire(import.meta.url)('node:worker_threads') as NonNullable<typeof workerThreads>;
  return workerThreads;
}

function stewardThread(): Worker {
  clearTimeout(idleTimer);
  if (thread) return thread;
  // The program's own flags, such as --input-type, may not suit our files.
  const started = new (threads().Worker)(new URL('./steward-thread.js', import.meta.url), {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  const lose = (reason: unknown): void => {
    if (thread !== started) return;
    thread = undefined;
    for (const link of links) link.lose(reason instanceof Error ? reason.message : `it exited with code ${reason}`);
  };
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
  readonly #port: MessagePort;
  readonly #signal = new Int32Array(new SharedArrayBuffer(4));
  readonly #onNews: (news: News) => void;
  #seen = 0;
  #waitsForStart = 0;

  constructor(setup: StewardSetup, onNews: (news: News) => void) {
    const { port1, port2 } = new (threads().MessageChannel)();
    this.#port = port1;
    this.#onNews = onNews;
    stewardThread().postMessage({ setup, port: port2, signal: this.#signal } satisfies Connection, [port2]);
    port1.on('message', onNews).unref();
    links.add(this);
  }

  send(order: Order): void {
    this.#port.postMessage(order);
  }

  poll(): void {
    const signal = Atomics.load(this.#signal, 0);
    if (signal === this.#seen) return;
    this.#seen = signal;
    const { receiveMessageOnPort } = threads();
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      this.#onNews(next.message as News);
    }
  }

  wait(): void {
    Atomics.wait(this.#signal, 0, this.#seen, WAIT_MILLISECONDS);
    this.poll();
    if (this.#seen === 0 && ++this.#waitsForStart === MAX_WAITS_FOR_START) {
      stopThread();
      for (const link of links) link.lose('it did not start');
    }
  }

  keepAlive(isAwaited: boolean): void {
    // The thread holds the process, not the port, which would close with it before its exit was heard.
    if (isAwaited) awaited.add(this);
    else awaited.delete(this);
    if (awaited.size > 0) thread?.ref();
    else thread?.unref();
  }

  lose(reason: string): void {
    this.poll();
    this.#onNews({ type: 'lost', error: packError(new ShaleError('IO', `the background thread stopped: ${reason}`)) });
  }

  close(): void {
    this.keepAlive(false);
    this.#port.close();
    if (links.delete(this) && links.size === 0) idleTimer = setTimeout(stopThread, IDLE_MILLISECONDS).unref();
  }
}
