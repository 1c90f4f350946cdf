// An open scan keeps its SSTs from being deleted. So when a program drops an iterator or a cursor without closing it, a
// finalizer releases the scan's pin. It keeps only the pin, so the rows that the scan has fetched are collected with the
// iterator, even in a loop that never lets finalizers run.
//
// Registering a finalizer is costly: a registered object survives every minor collection, with all its rows. So the
// newest few scans only wait in a list until the next turn of the event loop. Most are closed before that, and are
// never registered.

import type { RowSource } from '../read/scan.js';
import type { ScanPin } from '../state/scan-pins.js';
import { noteCollected } from '../util/collector-prompt.js';

const MAX_UNREGISTERED = 8;

const registry = new FinalizationRegistry<ScanPin>((pin) => {
  noteCollected();
  pin.release();
});
const unregistered: { readonly iterator: object; readonly scan: RowSource }[] = [];
let isScheduled = false;

function registerAll(): void {
  for (const { iterator, scan } of unregistered.splice(0)) registry.register(iterator, scan.pin, scan.pin);
}

/** Arranges for the pin of `scan` to be released if `iterator` is garbage-collected first. */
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
    else registry.unregister(scan.pin);
  }
  scan.close();
}
