import { Piscina } from 'piscina';
import {
  IDLE_MILLISECONDS,
  MAX_THREADS,
  MIN_THREADS,
  RESOURCE_LIMITS,
  type Task,
  type TaskResult,
  type Threads,
} from './threads.js';

/** Starts a Piscina pool on the background program's file. `onError` hears of a thread that fails without a task. */
export function startPiscina(programFile: string, onError: (error: unknown) => void): Threads {
  // `niceIncrement` must stay unset, since it makes Piscina load a native addon. pool-worker.ts sets the priority.
  return new Piscina<Task, TaskResult>({
    filename: programFile,
    name: 'runTask',
    minThreads: MIN_THREADS,
    maxThreads: MAX_THREADS,
    idleTimeout: IDLE_MILLISECONDS,
    recordTiming: false,
    // A thread that waits with Atomics never runs its timers, and timers are what release its spare arenas.
    atomics: 'disabled',
    resourceLimits: RESOURCE_LIMITS,
  }).on('error', onError);
}
