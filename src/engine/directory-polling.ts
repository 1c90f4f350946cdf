// Checks twice a second that a writer's directory is still its own. Every sync makes that check too (see the directory
// guard), but a program that never syncs would otherwise go on writing to a directory that it has lost. The same
// timer starts the compactions that are due by age (see `upkeep.ts`).

import { clearInterval, setInterval } from 'node:timers';
import { failureOf } from '../fs/io-error.js';
import type { Engine } from './engine.js';

const INTERVAL_MILLISECONDS = 500;

/**
 * Stops writes if the directory is no longer ours. If the check itself fails, that is left for the next sync to report.
 */
export function pollDirectory(engine: Engine): void {
  const { directoryGuard } = engine.store;
  const error = failureOf(() => directoryGuard?.quickCheck());
  if (error && directoryGuard?.isLost && !engine.store.failure) engine.halt(error);
}

/**
 * Starts the polling, and returns a function that stops it. The timer keeps neither the process nor a dropped database
 * alive.
 */
export function startDirectoryPolling(engine: Engine): () => void {
  const watched = new WeakRef(engine);
  const timer = setInterval(() => {
    const alive = watched.deref();
    if (!alive) return clearInterval(timer);
    pollDirectory(alive);
    const error = failureOf(() => alive.upkeep.checkAges());
    if (error) alive.halt(error);
  }, INTERVAL_MILLISECONDS).unref();
  return () => clearInterval(timer);
}
