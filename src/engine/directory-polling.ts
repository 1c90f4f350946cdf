// A write that is not synced never asks whether the directory is still ours, so a timer does.

import { clearInterval, setInterval } from 'node:timers';
import { failureOf } from '../fs/io-error.js';
import type { Engine } from './engine.js';

const INTERVAL_MILLISECONDS = 500;

/** Stops writes if the directory is no longer ours. A failure to look is left for the next sync to report. */
export function pollDirectory(engine: Engine): void {
  const { directoryGuard } = engine.store;
  const error = failureOf(() => directoryGuard?.quickCheck());
  if (error && directoryGuard?.isLost && !engine.store.failure) engine.halt(error);
}

/** Returns what ends it. It keeps neither the process nor a forgotten database alive. */
export function startDirectoryPolling(engine: Engine): () => void {
  const watched = new WeakRef(engine);
  const timer = setInterval(() => {
    const alive = watched.deref();
    if (alive) pollDirectory(alive);
    else clearInterval(timer);
  }, INTERVAL_MILLISECONDS).unref();
  return () => clearInterval(timer);
}
