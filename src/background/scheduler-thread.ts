// The entry point of the scheduler thread, which has one background scheduler for each database, and the pool that they
// share. Piscina hands out tasks from its owner's event loop, so the pool cannot belong to the caller's thread, which
// may sit in a loop of synchronous writes. thread-link.ts is the other end of each connection.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { forgetBorrowedMemory } from '../kernels/memories.js';
import { type Claim, takeClaim } from '../util/claim.js';
import { asShaleError, ShaleError, serializeError } from '../util/errors.js';
import { Pool } from './pool/pool.js';
import type { SchedulerEvent, SchedulerRequest, SchedulerSetup } from './protocol.js';
import { BackgroundScheduler } from './scheduler.js';

/** The message with which a database asks this thread for a scheduler. */
export interface Connection {
  readonly setup: SchedulerSetup;
  readonly port: MessagePort;
  /** A counter in shared memory. It is 0 until the scheduler exists, and is incremented after each event. */
  readonly signal: Int32Array;
  /** If the caller has taken this claim first, it has given up on the connection, and no scheduler may be created. */
  readonly claim: Claim;
  /** A claim that all connections to this thread share. The thread takes it to show that it has started. */
  readonly started: Claim;
}

const pool = new Pool(
  workerData,
  (job, done) =>
    void import('./without-threads.js').then(
      ({ runInline }) => runInline(job, done),
      (error) => done({ error: asShaleError(error, 'IO', 'loading the background program') }),
    ),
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
  port.on('close', () => {
    posts.delete(post);
    forgetBorrowedMemory(setup.memory);
  });
  wakeCaller();
});

// If a connection cannot be deserialized, the thread dies, which tells the caller that nobody accepted it.
parentPort?.on('messageerror', (error) => {
  throw error;
});

// A blocked caller cannot receive the worker's `exit` event, so the dying thread tells every database itself.
process.on('uncaughtExceptionMonitor', (error) => {
  exitReason = error.stack ?? error.message;
});
process.on('exit', () => {
  const error = serializeError(new ShaleError('IO', `the background thread stopped: ${exitReason}`));
  for (const post of posts) post({ type: 'lost', error });
});
