// The scan of an iterator or a cursor that the program lost is closed when that is collected, or it would keep tables
// from being deleted. A registered object survives every minor collection, with all its rows, so the few newest are
// only listed here: most end before they would be registered.

import type { RowSource } from '../read/scan.js';

const MAX_UNREGISTERED = 8;

const registry = new FinalizationRegistry<RowSource>((scan) => scan.close());
const unregistered: { readonly iterator: object; readonly scan: RowSource }[] = [];
let isScheduled = false;

function registerAll(): void {
  for (const { iterator, scan } of unregistered.splice(0)) registry.register(iterator, scan, scan);
}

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
