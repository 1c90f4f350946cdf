// Runs the long forms of the crash, fault and model tests, each in a process of its own, on every core.

import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { CHECKED_ENVIRONMENT } from './kernels/checked.js';
import { describeCounts, readArguments, runSeeds } from './long-run.js';

// The engine reads these as it loads.
Object.assign(process.env, CHECKED_ENVIRONMENT);
const { LONG_FORMS } = await import('../test/support/simulation/long-forms.js');

const FORMS = Object.keys(LONG_FORMS);
const USAGE = `usage: npm run stress -- [--minutes N] [--seed S]
       npm run stress -- --replay FORM --seed S    FORM is one of: ${FORMS.join(', ')}`;
/** A run that takes this long hangs. */
const MAX_RUN_MILLISECONDS = 300_000;
const LABELS = {
  crashes: 'simulated crashes',
  faults: 'injected faults',
  kills: 'real kills',
  ldbRecoveries: 'recoveries by ldb',
  modelSteps: 'model steps',
};

const hasLdb = spawnSync('ldb', ['--version']).error === undefined;

/** Resolves to the run's counts, or to undefined if it failed. */
async function runApart(form, seed) {
  const args = ['--replay', form, `--seed=${seed}`];
  const child = fork(fileURLToPath(import.meta.url), args, { timeout: MAX_RUN_MILLISECONDS });
  let counts;
  child.on('message', (message) => {
    counts = message;
  });
  const [code, signal] = await once(child, 'close');
  if (code === 0 && counts) return counts;
  console.log(`FAILED (${signal ?? `exit code ${code}`}). Replay it with: npm run stress -- ${args.join(' ')}`);
  return undefined;
}

async function stress(given) {
  const withoutLdb = hasLdb ? '' : ' ldb is not installed, so it recovers nothing.';
  console.log(`Seeds from ${given.seed}, for ${given.minutes} min.${withoutLdb}`);
  const spent = Object.fromEntries(FORMS.map((form) => [form, 0]));
  const runMostDueForm = async (seed) => {
    const [form] = FORMS.toSorted((a, b) => spent[a] / LONG_FORMS[a].share - spent[b] / LONG_FORMS[b].share);
    const start = Date.now();
    // Keeps idle cores from all choosing the same form.
    spent[form] += 1000;
    const counts = await runApart(form, seed);
    spent[form] += Date.now() - start - 1000;
    return counts;
  };
  await runSeeds(given, LABELS, Array(availableParallelism()).fill(runMostDueForm));
}

const given = readArguments(USAGE, { replay: { type: 'string' } }, ({ replay }) => {
  if (replay !== undefined && !FORMS.includes(replay)) throw new Error('--replay must name a form');
});
if (given.replay) {
  const counts = await LONG_FORMS[given.replay].run(given.seed, hasLdb);
  if (process.send) process.send(counts, () => process.disconnect());
  else console.log(`It passed, with ${describeCounts(LABELS, counts)}.`);
} else {
  await stress(given);
}
