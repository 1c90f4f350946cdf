// Breaks source files in small ways, one at a time, and lists the breakages that no test notices. It works in a copy
// of the built package. A mutant is on only in the test's own thread, so a test of background code must call that code
// directly or through the simulated world.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { appendToJournal, idsWith, readJournal } from './mutate/journal.js';
import { compileMutants } from './mutate/mutants.js';

const USAGE = `usage: npm run mutate -- SOURCE... [--tests TEST...] [--slowest SECONDS] [--retry]
  --tests    test files or folders, run in the order given (default: the folders that mirror the sources)
  --slowest  try no mutant on a test that takes more processor time than this (default: 0.5)
  --retry    try only the mutants that earlier runs did not kill`;
/** A process that adds nothing to the journal for this long is stuck. */
const MAX_SILENCE_MILLISECONDS = 180_000;
const CONFIG = `import base from './vitest.config.js';
const test = { runner: 'scripts/mutate/runner.js', pool: 'threads', dangerouslyIgnoreUnhandledErrors: true };
export default { ...base, cacheDir: '.cache', test: { ...base.test, ...test } };`;

const root = path.dirname(import.meta.dirname);
const journal = path.join(root, 'node_modules/.cache/mutate.jsonl');

function readArguments() {
  const options = {
    tests: { type: 'boolean' },
    slowest: { type: 'string', default: '0.5' },
    retry: { type: 'boolean' },
  };
  try {
    const { values, tokens } = parseArgs({ options, allowPositionals: true, tokens: true });
    const testsAt = tokens.find(({ name }) => name === 'tests')?.index ?? Infinity;
    const [sources, tests] = [[], []];
    for (const { kind, index, value } of tokens) {
      if (kind === 'positional') (index < testsAt ? sources : tests).push(...filesAt(value));
    }
    if (sources.length === 0 || !sources.every((file) => /^src.*\.ts$/.test(file)))
      throw new Error('name files of src');
    if (!(Number(values.slowest) > 0)) throw new Error('--slowest must be a number above 0');
    if (!values.tests) tests.push(...sources.flatMap((file) => filesAt(path.dirname(file).replace('src', 'test'))));
    return { ...values, sources, tests: [...new Set(tests)].filter((file) => file.endsWith('.test.js')) };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    return process.exit(2);
  }
}

/** A file, or all files below a folder, relative to the project's root. */
function filesAt(target) {
  if (!fs.statSync(target).isDirectory()) return [path.relative(root, target)];
  return fs.readdirSync(target).flatMap((name) => filesAt(path.join(target, name)));
}

/** Fills `copy` with the package and its tests, and returns the mutants that are built into it. */
function makeCopy(copy, sources) {
  for (const name of ['dist', 'test', 'scripts', 'package.json', 'vitest.config.js']) {
    fs.cpSync(path.join(root, name), path.join(copy, name), { recursive: true });
  }
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(copy, 'node_modules'), 'junction');
  fs.writeFileSync(path.join(copy, 'mutate.config.js'), CONFIG);
  return sources.flatMap((file) => {
    const { code, mutants } = compileMutants(file, fs.readFileSync(path.join(root, file), 'utf8'));
    fs.writeFileSync(path.join(copy, file.replace('src', 'dist').replace(/ts$/, 'js')), code);
    return mutants;
  });
}

/** Tries the live mutants on one test file. A mutant that ends or blocks the process counts as killed. */
async function runTestFile(copy, file, slowest) {
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--config=mutate.config.js', file];
  const env = { ...process.env, MUTATE_JOURNAL: journal, MUTATE_SLOWEST: slowest };
  const child = spawn(process.execPath, args, { cwd: copy, env, stdio: 'ignore' });
  const stop = () => child.kill('SIGKILL');
  const watchdog = setInterval(() => {
    if (Date.now() - fs.statSync(journal).mtimeMs > MAX_SILENCE_MILLISECONDS) stop();
  }, MAX_SILENCE_MILLISECONDS / 2);
  process.prependListener('exit', stop);
  const [code] = await once(child, 'exit');
  process.off('exit', stop);
  clearInterval(watchdog);
  const last = readJournal(journal).at(-1);
  if (last?.outcome === 'started') {
    appendToJournal(journal, { ...last, outcome: 'killed' });
    await runTestFile(copy, file, slowest);
  } else if (code !== 0) {
    console.error(`${file} fails with no mutant on, so not all of its tests were used`);
  }
}

function report(mutants) {
  const entries = readJournal(journal);
  const [killed, reached] = [idsWith(entries, 'killed'), idsWith(entries, 'survived')];
  for (const { test, outcome } of entries) if (outcome === 'too slow') console.error(`too slow to use: ${test}`);
  const survivors = mutants.filter(({ id }) => !killed.has(id));
  for (const { id, file, line, change } of survivors) {
    console.log(`${file}:${line}  ${reached.has(id) ? '' : '(not reached)  '}${change}`);
  }
  console.log(`${mutants.length} mutants: ${mutants.length - survivors.length} killed, ${survivors.length} survived`);
}

const { sources, tests, slowest, retry } = readArguments();
const kept = retry && fs.existsSync(journal) ? readJournal(journal).filter(({ outcome }) => outcome === 'killed') : [];
fs.mkdirSync(path.dirname(journal), { recursive: true });
fs.writeFileSync(journal, '');
for (const entry of kept) appendToJournal(journal, entry);

const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-mutants-'));
process.on('exit', () => fs.rmSync(copy, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const mutants = makeCopy(copy, sources);
for (const file of tests) {
  console.error(`trying ${file}`);
  await runTestFile(copy, file, slowest);
}
report(mutants);
