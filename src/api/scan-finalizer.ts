// An open scan keeps its SSTs from being deleted. So when a program drops an iterator or a cursor without closing it, a
// finalizer releases the scan's pin.
//
// A registered object survives every minor collection, with all that it refers to. So what is registered is not the
// iterator, which has rows, but a small `ScanGuard` that only the iterator refers to. The rows of a dropped iterator
// are then collected at once, even in a loop that never lets finalizers run.
//
// Registering is also slow. So the newest few guards only wait in a list until the next turn of the event loop. Most
// scans are closed before that, and are never registered.

import type { ScanPin } from '../state/scan-pins.js';
import { noteCollected } from '../util/collector-prompt.js';

const MAX_UNREGISTERED = 8;

/** Its pin is released when it is garbage-collected. The iterator must keep it for as long as the scan is open. */
export interface ScanGuard {
  readonly pin: ScanPin;
}

const registry = new FinalizationRegistry<ScanPin>((pin) => {
  noteCollected();
  pin.release();
});
const unregistered: ScanGuard[] = [];
let isScheduled = false;

function registerAll(): void {
  for (const guard of unregistered.splice(0)) registry.register(guard, guard.pin, guard);
}

export function guardScan(pin: ScanPin): ScanGuard {
  if (unregistered.length === MAX_UNREGISTERED) registerAll();
  const guard = { pin };
  unregistered.push(guard);
  if (!isScheduled) {
    isScheduled = true;
    setImmediate(() => {
      isScheduled = false;
      registerAll();
    }).unref();
  }
  return guard;
}

/** Cancels the finalizer of a scan that is being closed. */
export function dismissGuard(guard: ScanGuard): void {
  if (unregistered.at(-1) === guard) {
    unregistered.pop();
  } else {
    const position = unregistered.indexOf(guard);
    if (position >= 0) unregistered.splice(position, 1);
    else registry.unregister(guard);
  }
}
