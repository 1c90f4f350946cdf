// Asks what each public call costs as one thing grows. Every file in `growth/` is an area that exports `cases`, and
// README.md describes a case. Each case runs in a process of its own: once to warm up, then at n and at 10 n.
import fs from 'node:fs';
import path from 'node:path';
import { open } from 'shaledb';
import { inTemporaryDirectory, measureApart, printTable } from './support/harness.js';

const AREAS = new URL('growth/', import.meta.url);
/** At these sizes, n log n costs 12 to 15 times as much for 10 n. The rest is room for noise and the CPU's caches. */
const MAX_RATIO = 20;
/** The same bound for a case that does a fixed amount of work, whose cost should rise only with log n. */
const MAX_RATIO_OF_FIXED_WORK = 4;
/** A shorter time is mostly noise, so it counts as this many milliseconds when a ratio is judged. */
const NOISE_MILLISECONDS = 10;

const casesOf = async (area) => (await import(new URL(`${area}.js`, AREAS))).cases;

/** Returns the processor time of `work` on every thread, in milliseconds. */
async function cost(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

function costAt({ run, options, opensItself }, n) {
  return inTemporaryDirectory(async (directory) => {
    const db = opensItself ? undefined : await open(path.join(directory, 'db'), options);
    try {
      return await run({ db, n, cost, directory });
    } finally {
      await db?.close();
    }
  });
}

export async function measure(area, index) {
  const it = (await casesOf(area))[index];
  await costAt(it, it.n);
  return [await costAt(it, it.n), await costAt(it, 10 * it.n)];
}

function rowOf({ call, grows, n, fixedWork }, [small, large]) {
  const bound = (fixedWork ? MAX_RATIO_OF_FIXED_WORK : MAX_RATIO) * Math.max(small, NOISE_MILLISECONDS);
  return {
    Call: call,
    'What grows': fixedWork ? `${grows} (fixed work)` : grows,
    n,
    'At n (ms)': small,
    'At 10 n (ms)': large,
    Ratio: large / small,
    Verdict: large <= bound ? '' : 'TOO STEEP',
  };
}

export async function run({ words }) {
  const areas = fs.readdirSync(AREAS).map((name) => path.basename(name, '.js'));
  let ran = 0;
  for (const area of areas) {
    const rows = [];
    for (const [index, it] of (await casesOf(area)).entries()) {
      const title = `${area} ${it.call} ${it.grows}`;
      if (words.every((word) => title.includes(word))) rows.push(rowOf(it, measureApart(import.meta.url, area, index)));
    }
    if (rows.length > 0) printTable(`Growth of processor time: ${area}`, rows);
    if (rows.some(({ Verdict }) => Verdict)) process.exitCode = 1;
    ran += rows.length;
  }
  if (ran === 0) throw new Error(`No case has the words "${words.join(' ')}". The areas are ${areas.join(', ')}.`);
}
