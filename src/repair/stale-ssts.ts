// Without a whole MANIFEST, a directory may hold both the inputs and the outputs of a compaction. To take both would
// bring deleted keys back and apply merges twice. Each of our tables names its inputs, which settles it:
// while all of them are there they say all that the outputs do, and none is deleted until the outputs are complete.

import type { ExaminedSst } from './examine-sst.js';
import type { Inventory } from './inventory.js';

interface Compaction {
  readonly inputs: readonly number[];
  readonly outputs: number[];
}

/** The numbers of the tables whose content is in others. */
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
