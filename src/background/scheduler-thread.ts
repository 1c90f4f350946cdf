// The entry point of the thread that holds the stewards and the pool. Piscina hands out work from its owner's event
// loop, so the pool cannot belong to a thread that may block.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { type Claim, takeClaim } from '../util/claim.js';
import { ShaleError, serializeError } from '../util/errors.js';
import { Pool } from './pool/pool.js';
import type { SchedulerEvent, SchedulerRequest, SchedulerSetup } from './protocol.js';
import { BackgroundScheduler } from './scheduler.js';

export interface Connection {
  readonly setup: SchedulerSetup;
  readonly port: MessagePort;
  /** Its one element is 0 until the steward exists, and rises with each piece of news. */
  readonly signal: Int32Array;
  readonly claim: Claim;
  /** The same for every connection to a thread. Once taken, it shows that the thread did start. */
  readonly started: Claim;
}

const pool = new Pool(
  workerData,
  (job, done) => void import('./without-threads.js').then(({ runInline: runHere }) => runHere(job, done)),
  (reason) => parentPort?.postMessage(reason),
);
const posts = new Set<(event: SchedulerEvent) => void>();
let exitReason = 'it exited';

parentPort?.on('message', ({ setup, port, signal, claim, started }: Connection) => {
  takeClaim(started);
  if (!takeClaim(claim)) return;
  const wakeCaller = (): void => {
    Atomics.add(signal, 0, 1);
    Atomics.notify(signal, 0);
  };
  const post = (event: SchedulerEvent): void => {
    port.postMessage(event);
    wakeCaller();
  };
  posts.add(post);
  const scheduler = new BackgroundScheduler(setup, { fs: nodeFileSystem, now: Date.now, runner: pool, post });
  port.on('message', (request: SchedulerRequest) => scheduler.receive(request));
  port.on('close', () => posts.delete(post));
  wakeCaller();
});

// Dying tells the caller that its connection was never heard.
parentPort?.on('messageerror', (error) => {
  throw error;
});

// A caller that is blocked sees no event of this thread's death, so it is told here.
process.on('uncaughtExceptionMonitor', (error) => {
  exitReason = error.stack ?? error.message;
});
process.on('exit', () => {
  const error = serializeError(new ShaleError('IO', `the background thread stopped: ${exitReason}`));
  for (const post of posts) post({ type: 'lost', error });
});
