// A Vitest runner that runs each test once to see which mutants it reaches, and then once with each of those that are
// still alive. Only `onTestFinished` hooks run in between, so a test must not depend on `beforeEach`.

import { TestRunner } from 'vitest';
import { appendToJournal, idsWith, readJournal } from './journal.js';

const { MUTATE_JOURNAL: journal, MUTATE_SLOWEST: slowest } = process.env;

/** Runs a test with the mutant `id` on, or with none. A run that exceeds a limit is taken to be endless, and fails. */
async function attempt(test, id, { maxSteps = Infinity, maxMilliseconds = 120_000 } = {}) {
  const run = { reached: new Set(), steps: 0, error: undefined };
  globalThis.isMutantOn = (asked) => {
    if (++run.steps > maxSteps) throw new Error('the test loops');
    if (id === undefined) run.reached.add(asked);
    return asked === id;
  };
  const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
  let timer;
  const hang = new Promise((_, reject) => {
    timer = setTimeout(reject, maxMilliseconds, new Error('the test hangs'));
  });
  const step = async (action) => {
    try {
      await Promise.race([action(test.context), hang]);
    } catch (error) {
      run.error ??= error ?? new Error('the test throws undefined');
    }
  };
  await step(TestRunner.getTestFn(test));
  globalThis.isMutantOn = undefined;
  for (const cleanUp of test.onFinished?.splice(0).reverse() ?? []) await step(cleanUp);
  clearTimeout(timer);
  return { ...run, milliseconds: performance.now() - start, cpuSeconds: process.cpuUsage(cpuAtStart).user / 1e6 };
}

export default class MutantRunner extends TestRunner {
  #earlier = readJournal(journal);
  #killed = idsWith(this.#earlier, 'killed');

  async runTask(test) {
    const name = test.fullName;
    const record = (id, outcome) => appendToJournal(journal, { id, test: name, outcome });
    record(undefined, 'measuring');
    const plain = await attempt(test);
    if (plain.error) throw plain.error;
    const tried = new Set(this.#earlier.filter((entry) => entry.test === name).map(({ id }) => id));
    const alive = [...plain.reached].filter((id) => !this.#killed.has(id) && !tried.has(id));
    if (alive.length > 0 && plain.cpuSeconds > Number(slowest)) return record(undefined, 'too slow');

    const limits = { maxSteps: 100_000 + 20 * plain.steps, maxMilliseconds: 10_000 + 10 * plain.milliseconds };
    for (const id of alive) {
      record(id, 'started');
      const { error } = await attempt(test, id, limits);
      // A mutant that has spoilt shared state would seem to kill all that follow it. The command starts a new process.
      if (error && (await attempt(test)).error) process.kill(process.pid, 'SIGKILL');
      if (error) this.#killed.add(id);
      record(id, error ? 'killed' : 'survived');
    }
  }
}
