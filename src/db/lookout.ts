// A write that is not synced never asks whether the directory is still ours, so a timer does.

import { clearInterval, setInterval } from 'node:timers';
import { failureOf } from '../manifest/tenure.js';
import type { Engine } from './engine.js';

const INTERVAL_MILLISECONDS = 500;

/** Returns what ends it. It keeps neither the process nor a forgotten database alive. */
export function keepLookout(engine: Engine): () => void {
  const timer = setInterval(look, INTERVAL_MILLISECONDS, new WeakRef(engine), () => clearInterval(timer)).unref();
  return () => clearInterval(timer);
}

function look(watched: WeakRef<Engine>, end: () => void): void {
  const engine = watched.deref();
  const tenure = engine?.store.tenure;
  const error = failureOf(() => tenure?.glance());
  // A failure to look is left for the next sync to report.
  if (engine && !tenure?.isLost) return;
  if (error) engine?.halt(error);
  end();
}
