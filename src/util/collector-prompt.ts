// Gets the garbage collector to look for iterators, snapshots and streams that the program has dropped.
//
// Only the collector can tell a dropped iterator from one that will be read again. But it runs when the JavaScript heap
// grows, and knows nothing of the files that such a small object keeps, so in a quiet program it may never run. V8 does
// start an incremental collection once 64 MiB of array buffers have been allocated since the last. So the prompt is to
// allocate one such buffer. Its pages are never touched, and take no memory. Unlike `gc()`, this needs no flag and
// does not stop the thread for a whole collection.
//
// A prompt is given only when the same holder has been seen at two checks in a row. The checks become rarer for as long
// as their prompts find nothing, and rarer as the heap grows, so a program that holds an iterator on purpose pays
// little.
//
// Every `FinalizationRegistry` must live as long as its thread. If V8 collects one whose callbacks are still due, it
// may never again run the callbacks of any registry on that thread, the application's included.

import { setTimeout } from 'node:timers';
import { builtin } from './builtin.js';

const PROMPT_BYTES = 96 << 20;
const MIN_DELAY_MILLISECONDS = 2000;
const MAX_DELAY_MILLISECONDS = 300_000;
/** This many fruitless prompts bring the least delay up to the most. */
const MAX_DOUBLINGS = 9;
/** A collection's cost follows the size of the heap, so the delay is at least a millisecond for this many bytes. */
const HEAP_BYTES_PER_MILLISECOND = 32 << 10;

/** Returns the oldest object that keeps a resource which nothing else needs, or undefined if there is none. */
export type OldestHolder = () => object | undefined;

/** What is being watched, with the holder that each had at the last check. A timer is set whenever this has any. */
const watched = new Map<OldestHolder, object>();
let fruitlessPrompts = 0;

/** Prompts the collector now and then, until `oldestHolder` returns undefined. It keeps no process alive. */
export function promptWhileHeld(oldestHolder: OldestHolder): void {
  const holder = watched.has(oldestHolder) ? undefined : oldestHolder();
  if (!holder) return;
  if (watched.size === 0) scheduleCheck();
  watched.set(oldestHolder, holder);
}

/** Records that a finalizer has released something, which shows that prompts are worth their cost. */
export function noteCollected(): void {
  fruitlessPrompts = 0;
}

/** Starts an incremental collection now. */
export function promptCollector(): void {
  try {
    new ArrayBuffer(PROMPT_BYTES);
  } catch {
    // V8 collects all that it can before it refuses an allocation, so the prompt has worked.
  }
}

function scheduleCheck(): void {
  const heapBytes = builtin('node:v8').getHeapStatistics().used_heap_size;
  const least = Math.max(MIN_DELAY_MILLISECONDS, heapBytes / HEAP_BYTES_PER_MILLISECOND);
  setTimeout(check, Math.min(least * 2 ** Math.max(fruitlessPrompts - 1, 0), MAX_DELAY_MILLISECONDS)).unref();
}

function check(): void {
  let isAnyStale = false;
  for (const [oldestHolder, before] of watched) {
    const holder = oldestHolder();
    isAnyStale ||= holder === before;
    if (holder) watched.set(oldestHolder, holder);
    else watched.delete(oldestHolder);
  }
  fruitlessPrompts = isAnyStale ? Math.min(fruitlessPrompts + 1, MAX_DOUBLINGS) : Math.max(fruitlessPrompts - 1, 0);
  if (isAnyStale) promptCollector();
  if (watched.size > 0) scheduleCheck();
}
