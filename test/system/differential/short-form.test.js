// A few seeds of what `npm run differential` runs for minutes.
import fs from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { needsOwner } from '../../support/owner/owner.js';
import { shortfallOf, Trials } from './trials.js';

it.for([
  ['7.8', 14],
  ['11', 10],
])('RocksDB %s gets the same results when shaledb takes turns, for %i seeds', async ([version, seeds], context) => {
  needsOwner(context, version);
  const trials = new Trials(version);
  onTestFinished(() => trials.close());
  const totals = {};
  for (let seed = 1; seed <= seeds; seed++) {
    const { counts, finding, directory, isOwnersAlone } = await trials.run(trials.draw(seed));
    if (finding && !isOwnersAlone)
      throw new Error(`Seed ${seed}, whose traces are in ${directory}: ${finding.message}`);
    if (directory) fs.rmSync(directory, { recursive: true });
    for (const [name, count] of Object.entries(counts ?? { voidScripts: 1 }))
      totals[name] = (totals[name] ?? 0) + count;
  }
  expect(shortfallOf(totals)).toBeUndefined();
  expect(totals.kills).toBeGreaterThan(0);
  expect(totals.reads).toBeGreaterThan(1000);
});
