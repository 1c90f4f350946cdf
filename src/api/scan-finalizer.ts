// An open scan keeps its SSTs from being deleted. So when a program drops an iterator or a cursor without closing it, a
// finalizer closes the scan.
//
// Registering a finalizer is costly: a registered object survives every minor collection, with all its rows. So the
// newest few scans only wait in a list until the next turn of the event loop. Most are closed before that, and are
// never registered.

import type { RowSource } from '../read/scan.js';

const MAX_UNREGISTERED = 8;

const registry = new FinalizationRegistry<RowSource>((scan) => scan.close());
const unregistered: { readonly iterator: object; readonly scan: RowSource }[] = [];
let isScheduled = false;

function registerAll(): void {
  for (const { iterator, scan } of unregistered.splice(0)) registry.register(iterator, scan, scan);
}

/** Arranges for `scan` to be closed if `iterator` is garbage-collected first. */
export function watchScan(iterator: object, scan: RowSource): void {
  if (unregistered.length === MAX_UNREGISTERED) registerAll();
  unregistered.push({ iterator, scan });
  if (isScheduled) return;
  isScheduled = true;
  setImmediate(() => {
    isScheduled = false;
    registerAll();
  }).unref();
}

/** Closes a scan that was given to `watchScan`, and cancels its finalizer. */
export function closeScan(scan: RowSource): void {
  if (unregistered.at(-1)?.scan === scan) {
    unregistered.pop();
  } else {
    const position = unregistered.findIndex((entry) => entry.scan === scan);
    if (position >= 0) unregistered.splice(position, 1);
    else registry.unregister(scan);
  }
  scan.close();
}
