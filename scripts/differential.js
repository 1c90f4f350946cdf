// Runs the long form of the differential test, in which a real RocksDB program and shaledb take turns at a directory.

import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { fetchRocksDbJni, missingForOwner, OWNER_VERSIONS } from '../test/support/owner/programs.js';
import { shrink } from '../test/system/differential/shrink.js';
import { shortfallOf, Trials } from '../test/system/differential/trials.js';
import { describeCounts, readArguments, runSeeds } from './long-run.js';

const USAGE = `usage: npm run differential -- [--minutes N] [--seed S] [--owner 7.8|11] [--jobs J] [--package DIRECTORY]
       npm run differential -- --replay --seed S [--shrink] [--owner 7.8|11] [--package DIRECTORY]
       npm run differential -- --fetch`;
const OPTIONS = {
  owner: { type: 'string', default: '7.8' },
  jobs: { type: 'string', default: String(availableParallelism()) },
  package: { type: 'string' },
  replay: { type: 'boolean' },
  shrink: { type: 'boolean' },
  fetch: { type: 'boolean' },
};
const LABELS = {
  writableOpens: 'writable opens by shaledb',
  readOnlyOpens: 'read-only opens',
  kills: 'kills of shaledb',
  ownerDeaths: 'kills of the owner',
  copies: 'checkpoints and backups',
  reads: 'reads compared',
  declines: 'turns declined',
  voidScripts: 'scripts that RocksDB failed alone',
};

function check({ owner, jobs, replay, seed, shrink }) {
  if (!OWNER_VERSIONS.includes(owner)) throw new Error(`--owner must be ${OWNER_VERSIONS.join(' or ')}`);
  if (!/^[1-9]\d*$/.test(jobs)) throw new Error('--jobs must be an integer above 0');
  if (replay && seed === undefined) throw new Error('--replay needs --seed');
  if (shrink && !replay) throw new Error('--shrink needs --replay');
}

const given = readArguments(USAGE, OPTIONS, check);
const entryPoint = given.package && pathToFileURL(path.resolve(given.package, 'dist/index.js')).href;

function report(seed, { finding, directory, isOwnersAlone }) {
  const trace = path.join(directory, isOwnersAlone ? 'alone.txt' : 'together.txt');
  const other = given.package ? ` --package ${given.package}` : '';
  console.log(`FAILED${isOwnersAlone ? ' with RocksDB alone' : ''}: ${finding.message.slice(0, 2000)}
  The trace is ${trace}, beside the databases.
  Replay it with: npm run differential -- --replay --seed=${seed} --owner ${given.owner}${other}`);
}

async function replay() {
  const trials = new Trials(given.owner, entryPoint);
  const script = trials.draw(given.seed);
  let outcome = await trials.run(script);
  if (outcome.finding && given.shrink) outcome = await shrink(trials, script, outcome);
  await trials.close();
  if (outcome.finding) report(given.seed, outcome);
  else console.log(`It passed, with ${describeCounts(LABELS, outcome.counts)}.`);
  process.exitCode = outcome.finding ? 1 : 0;
}

async function runSeed(trials, seed) {
  const outcome = await trials.run(trials.draw(seed));
  if (!outcome.isOwnersAlone) {
    if (outcome.finding) report(seed, outcome);
    return outcome.counts;
  }
  console.log(`Seed ${seed} is void, since RocksDB failed alone: ${outcome.finding.message.slice(0, 300)}`);
  fs.rmSync(outcome.directory, { recursive: true });
  return { voidScripts: 1 };
}

async function runForMinutes() {
  console.log(`Seeds from ${given.seed}, for ${given.minutes} min, with RocksDB ${given.owner} as the owner.`);
  const jobs = Array.from({ length: Number(given.jobs) }, () => new Trials(given.owner, entryPoint));
  const totals = await runSeeds(
    given,
    LABELS,
    jobs.map((trials) => (seed) => runSeed(trials, seed)),
  );
  await Promise.all(jobs.map((trials) => trials.close()));
  const shortfall = shortfallOf(totals);
  if (!shortfall) return;
  console.log(`FAILED: ${shortfall}`);
  process.exitCode = 1;
}

if (given.fetch) {
  fetchRocksDbJni();
} else if (missingForOwner(given.owner)) {
  console.error(missingForOwner(given.owner));
  process.exitCode = 2;
} else {
  await (given.replay ? replay() : runForMinutes());
}
