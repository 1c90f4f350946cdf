// Runs mixed work for a long time, and judges whether memory, descriptors and the number of SSTs stay flat.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { readArguments } from './long-run.js';
import { judge, MEASURES, median } from './soak/flatness.js';
import { Workload } from './soak/workload.js';

const USAGE = 'usage: npm run soak -- [--minutes N] [--seed S] [--package DIRECTORY]';
/** The share of one core that the process may use, on all its threads together. */
const CORE_SHARE = 0.5;
const SAMPLE_MILLISECONDS = 500;
const MINUTE = 60_000;

const given = readArguments(USAGE, { package: { type: 'string' } }, () => {
  if (!fs.existsSync('/dev/fd')) throw new Error('the soak counts descriptors in /dev/fd, which this system lacks');
});
const packageDirectory = given.package ?? path.dirname(import.meta.dirname);
const shaledb = await import(pathToFileURL(path.resolve(packageDirectory, 'dist/index.js')).href);

/** Counts the SSTs of the databases that lie directly under `root`. */
function countSsts(root) {
  const names = fs.readdirSync(root).flatMap((database) => fs.readdirSync(path.join(root, database)));
  return names.filter((name) => name.endsWith('.sst')).length;
}

const takeSample = (root, time) => ({
  time,
  rss: process.memoryUsage.rss() / 2 ** 20,
  descriptors: fs.readdirSync('/dev/fd').length,
  ssts: countSsts(root),
});

function printMinute(minute, samples, rounds) {
  const figures = MEASURES.map(({ name, label }) => {
    const values = samples.map((sample) => sample[name]);
    return `${label} ${Math.round(median(values))} (most ${Math.round(Math.max(...values))})`;
  });
  console.log(`Minute ${minute}: ${figures.join(', ')}, ${rounds} rounds`);
}

/** Sleeps for as long as keeps the processor time since `before` within its share of the time since `start`. */
function pace(start, before) {
  const { user, system } = process.cpuUsage(before);
  return sleep(Math.max((user + system) / 1000 / CORE_SHARE - (performance.now() - start), 0));
}

/** Runs the work until the time is up, and returns the samples. */
async function soak(root) {
  const workload = await Workload.start(shaledb, root, given.seed);
  const [start, before, samples] = [performance.now(), process.cpuUsage(), []];
  let [minute, firstOfMinute, rounds] = [1, 0, 0];
  for (let time = 0; time < given.minutes * MINUTE; ) {
    await workload.runRound();
    rounds++;
    await pace(start, before);
    time = performance.now() - start;
    if (time - (samples.at(-1)?.time ?? 0) >= SAMPLE_MILLISECONDS) samples.push(takeSample(root, time));
    if (time < minute * MINUTE) continue;
    printMinute(minute++, samples.slice(firstOfMinute), rounds);
    [firstOfMinute, rounds] = [samples.length, 0];
  }
  await workload.finish();
  return samples;
}

const root = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-soak-'));
console.log(`Seed ${given.seed}, for ${given.minutes} min on Node ${process.versions.node}, in ${root}`);
// A wrong answer throws, which keeps the directory.
const verdicts = judge(await soak(root));
fs.rmSync(root, { recursive: true });
for (const { text } of verdicts) console.log(text);
const isFlat = verdicts.every((verdict) => verdict.isFlat);
console.log(`Every answer was right. The soak ${isFlat ? 'passed' : 'FAILED'}.`);
process.exitCode = isFlat ? 0 : 1;
