// Without a complete MANIFEST, a directory may hold both the inputs and the outputs of a compaction. Using both would
// bring deleted keys back and apply merge operands twice.
//
// Each SST that shaledb writes names the inputs of its compaction, and no input is deleted until the outputs are
// committed. So if an input is gone, the compaction finished and the remaining inputs are stale. If all the inputs are
// there, they hold everything that the outputs do, and the outputs are stale, unless the MANIFEST or a later compaction
// shows that the outputs were committed.

import type { ExaminedSst } from './examine-sst.js';
import type { Inventory } from './inventory.js';

interface Compaction {
  readonly inputs: readonly number[];
  readonly outputs: number[];
}

/** Returns the numbers of the SSTs that must not be used, because other SSTs hold their content. */
export function findStaleSsts(inventory: Inventory, examined: ReadonlyMap<number, ExaminedSst>): Set<number> {
  const { version, removed } = inventory.manifest;
  const listed = version.sstNumbers();
  const replaced = new Set(removed);
  const unfinished: number[] = [];
  for (const { inputs, outputs } of compactionsNewestFirst(examined)) {
    const isFinished =
      outputs.some((number) => listed.has(number) || replaced.has(number)) ||
      inputs.some((number) => !inventory.ssts.has(number));
    if (isFinished) for (const number of inputs) replaced.add(number);
    else unfinished.push(...outputs);
  }
  return new Set([...replaced, ...unfinished]);
}

function compactionsNewestFirst(examined: ReadonlyMap<number, ExaminedSst>): Iterable<Compaction> {
  const jobs = new Map<string, Compaction>();
  for (const [number, { origin }] of [...examined].sort(([a], [b]) => b - a)) {
    if (!origin?.inputs.length) continue;
    const job = jobs.get(origin.inputs.join()) ?? { inputs: origin.inputs, outputs: [] };
    job.outputs.push(number);
    jobs.set(origin.inputs.join(), job);
  }
  return jobs.values();
}
