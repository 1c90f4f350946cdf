// What `npm run stress` runs. Each form takes a seed, and returns counts of what it did.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { ModelRun } from '../model/model-run.js';
import { Random } from '../random.js';
import { SYSTEMS } from '../systems.js';
import { crashAtRandom, crashEverywhere } from './crashes.js';
import { failAtRandom, failEverywhere, failInSharedBudget } from './faults.js';
import { killRepeatedly } from './kills.js';
import { SCRIPTS } from './scripts.js';

const MODEL_STEPS = 5000;

/** Half of the simulated runs are on Linux's disk. */
const systemFor = (seed) => (seed % 2 ? new Random(~seed).pick(Object.values(SYSTEMS).slice(1)) : SYSTEMS.linux);
const scriptFor = (seed) => ({ ...new Random(seed).pick(Object.values(SCRIPTS)), system: systemFor(seed) });

/** After a failure the directory stays, since a real run cannot be replayed exactly. */
async function inDirectory(run) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-stress-'));
  const counts = await run(directory).catch((cause) => {
    throw new Error(`the database is kept in ${directory}`, { cause });
  });
  fs.rmSync(directory, { recursive: true });
  return counts;
}

async function modelRun(directory, seed) {
  const run = new ModelRun({ seed, directory });
  await run.open();
  await run.steps(MODEL_STEPS);
  run.checkAll();
  await run.close();
  return { modelSteps: MODEL_STEPS };
}

/** Each with its share of the time. */
export const LONG_FORMS = {
  kills: {
    share: 4,
    run: (seed, hasLdb) => inDirectory((directory) => killRepeatedly(directory, seed, 8, hasLdb ? 0.2 : 0)),
  },
  'random-crashes': {
    share: 2,
    run: async (seed) => ({ crashes: (await crashAtRandom(seed, 200, 0.02, systemFor(seed))).crashes }),
  },
  'random-faults': { share: 2, run: (seed) => failAtRandom(seed, 200, systemFor(seed)) },
  'shared-budget': { share: 1, run: (seed) => failInSharedBudget(seed, 200, systemFor(seed)) },
  'scripted-crashes': { share: 1, run: (seed) => crashEverywhere(scriptFor(seed), seed) },
  'scripted-faults': { share: 1, run: (seed) => failEverywhere(scriptFor(seed), seed) },
  model: { share: 1, run: (seed) => inDirectory((directory) => modelRun(directory, seed)) },
};
