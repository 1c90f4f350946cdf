// Makes the garbage collector free WebAssembly memories that this thread no longer uses.
//
// A memory cannot be freed by hand. It goes only when every thread that saw it has run a full collection. But V8 does
// not count a shared memory among its reasons to collect, so a quiet thread would keep gigabytes for ever. V8 does count
// an ordinary `ArrayBuffer`, and starts an incremental collection once those have grown by 64 MiB. So each thread that
// drops a memory allocates such a buffer, the ballast, and drops that too. The ballast is never touched, and so takes no
// physical memory. Unlike `gc()`, this needs no flag and does not stop the thread for a whole collection.

const BALLAST_SIZE = 96 << 20;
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
  try {
    new ArrayBuffer(BALLAST_SIZE);
  } catch {
    // V8 collects before it refuses an allocation, so the prompt has worked all the same.
  }
}

function finish(): void {
  clearTimeout(next?.timer);
  next = undefined;
  uncollected.clear();
  for (const resolve of waiters.splice(0)) resolve();
}
