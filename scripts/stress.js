// Runs the long forms of the crash, fault and model tests, each in a process of its own, on every core.

import { fork, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { LONG_FORMS } from '../test/support/simulation/long-forms.js';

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

function readArguments() {
  const text = { type: 'string' };
  const { values } = parseArgs({ options: { minutes: text, seed: text, replay: text } });
  const minutes = Number(values.minutes ?? 1);
  const seed = Number(values.seed ?? randomInt(2 ** 30));
  if (!(minutes > 0)) throw new Error('--minutes must be a number above 0');
  if (!Number.isSafeInteger(seed)) throw new Error('--seed must be an integer');
  if (values.replay !== undefined && !FORMS.includes(values.replay)) throw new Error('--replay must name a form');
  return { minutes, seed, replay: values.replay };
}

const describe = (counts) =>
  Object.entries(LABELS)
    .map(([name, label]) => `${(counts[name] ?? 0).toLocaleString('en')} ${label}`)
    .join(', ');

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

async function stress(minutes, firstSeed) {
  console.log(
    `Seeds from ${firstSeed}, for ${minutes} min.${hasLdb ? '' : ' ldb is not installed, so it recovers nothing.'}`,
  );
  const deadline = Date.now() + minutes * 60_000;
  const spent = Object.fromEntries(FORMS.map((form) => [form, 0]));
  const totals = {};
  let runs = 0;
  let failures = 0;
  const work = async () => {
    while (Date.now() < deadline) {
      const [form] = FORMS.toSorted((a, b) => spent[a] / LONG_FORMS[a].share - spent[b] / LONG_FORMS[b].share);
      const start = Date.now();
      // Keeps idle cores from all choosing the same form.
      spent[form] += 1000;
      const counts = await runApart(form, firstSeed + runs++);
      spent[form] += Date.now() - start - 1000;
      if (!counts) failures++;
      for (const [name, count] of Object.entries(counts ?? {})) totals[name] = (totals[name] ?? 0) + count;
    }
  };
  const progress = setInterval(() => console.log(`So far: ${describe(totals)}`), 60_000);
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  clearInterval(progress);
  console.log(`${failures} of ${runs} runs failed. Those that passed had ${describe(totals)}.`);
  process.exitCode = failures > 0 ? 1 : 0;
}

let given;
try {
  given = readArguments();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}
if (given.replay) {
  const counts = await LONG_FORMS[given.replay].run(given.seed, hasLdb);
  if (process.send) process.send(counts, () => process.disconnect());
  else console.log(`It passed, with ${describe(counts)}.`);
} else {
  await stress(given.minutes, given.seed);
}
