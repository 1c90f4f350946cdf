// Makes the garbage collector free WebAssembly memories that this thread no longer uses.
//
// A memory cannot be freed by hand. It goes only when every thread that saw it has run a full collection. But V8 does
// not count a shared memory among its reasons to collect, so a quiet thread would keep gigabytes for ever. So each
// thread that drops a memory prompts a collection, as `util/collector-prompt.ts` describes.

import { builtin } from '../util/builtin.js';
import { promptCollector } from '../util/collector-prompt.js';

/** A collection that was already under way may have marked the memory as live, so one prompt is not always enough. */
const MAX_PROMPTS = 3;
const MILLISECONDS_BETWEEN_PROMPTS = 250;

/** A token for each memory that has been dropped and not yet collected. */
const uncollected = new Set<object>();
const registry = new FinalizationRegistry<object>((token) => {
  if (uncollected.delete(token) && uncollected.size === 0) finish();
});
const waiters: (() => void)[] = [];
let promptsLeft = 0;
let next: { readonly timer: NodeJS.Timeout; readonly delay: number } | undefined;

/**
 * Starts a collection within `delay` milliseconds, to free a memory that the caller is about to drop. A longer delay
 * lets one collection serve several memories. It does not keep the process alive.
 */
export function reclaim(memory: object, delay = 0): void {
  const token = {};
  uncollected.add(token);
  registry.register(memory, token);
  promptsLeft = MAX_PROMPTS;
  if (!next || delay < next.delay) schedule(delay);
}

/** Waits for a collection that has been asked for without delay and has not begun, if there is one. */
export async function urgentReclaims(): Promise<void> {
  if (next?.delay === 0) await new Promise<void>((resolve) => waiters.push(resolve));
}

/** Frees an ordinary buffer without waiting for a collection. Every view of it becomes empty. */
export function freeAtOnce(buffer: ArrayBuffer & { transfer?(length: number): ArrayBuffer }): void {
  if (buffer.transfer) {
    buffer.transfer(0);
    return;
  }
  // Node 20 has no `transfer`, but it frees what is transferred to a closed port.
  const { port1 } = new (builtin('node:worker_threads').MessageChannel)();
  port1.close();
  port1.postMessage(undefined, [buffer]);
}

function schedule(delay: number): void {
  clearTimeout(next?.timer);
  next = { timer: setTimeout(prompt, delay).unref(), delay };
}

function prompt(): void {
  if (promptsLeft-- === 0) {
    finish();
    return;
  }
  schedule(MILLISECONDS_BETWEEN_PROMPTS);
  promptCollector();
}

function finish(): void {
  clearTimeout(next?.timer);
  next = undefined;
  uncollected.clear();
  for (const resolve of waiters.splice(0)) resolve();
}
