import { setTimeout as sleep } from 'node:timers/promises';
import { ShaleError } from '../../index.js';

const RETRY_MS = 50;

export const hasCode = (error: unknown, code: ShaleError['code']): error is ShaleError =>
  error instanceof ShaleError && error.code === code;

/**
 * Calls `open` until it no longer fails with `LOCKED`, for up to `timeout` milliseconds. The pauses are random, so that
 * several waiting processes do not keep colliding.
 */
export async function retryWhileLocked<Result>(timeout: number, open: () => Promise<Result>): Promise<Result> {
  for (const deadline = Date.now() + timeout; ; await sleep(RETRY_MS * (0.5 + Math.random()))) {
    try {
      return await open();
    } catch (error) {
      if (!hasCode(error, 'LOCKED') || Date.now() >= deadline) throw error;
    }
  }
}
