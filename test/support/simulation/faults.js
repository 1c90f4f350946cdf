// Runs in which file operations fail.

import assert from 'node:assert/strict';
import { MemoryBudget, ShaleError } from '#dist/index.js';
import { Random } from '../random.js';
import { Crashes, prepared } from './crashes.js';
import { open, randomStep } from './scripts.js';
import { Subject } from './subject.js';
import { randomOptions } from './workload.js';

const NEEDS_ROOM = ['create', 'write', 'sync', 'syncAsync', 'syncFile', 'rename', 'link', 'makeDirectory'];
const NEEDS_DESCRIPTOR = ['create', 'openForReading', 'syncFile', 'syncDirectory', 'list', 'lock'];

/** Which operations each fault can strike. After `death`, a job does nothing more, not even clean up. */
const FAULTS = {
  EIO: () => true,
  ENOSPC: (name) => NEEDS_ROOM.includes(name),
  EMFILE: (name) => NEEDS_DESCRIPTOR.includes(name),
  death: (_, world) => world.job !== undefined,
};

const faultsFor = (name, world) => Object.keys(FAULTS).filter((fault) => FAULTS[fault](name, world));

/** Fails a subject's file operations, and holds it to what it promises then. */
class Trial {
  faults = 0;
  #fault;
  /** How many more operations the fault strikes. */
  #left = 0;
  #deadJobs = new Set();

  /** `choose(name)` is asked before each operation, and may return `{ fault, length }` to start one. */
  constructor(subject, crashes, choose) {
    this.subject = subject;
    this.crashes = crashes;
    const { world, disk } = subject;
    const takeImages = crashes.hook(subject, 0.01);
    disk.hook = (name, ...rest) => {
      if (this.faults > 0) takeImages(name, ...rest);
      if (this.#deadJobs.has(world.job)) return 'EIO';
      const chosen = choose(name);
      if (chosen) [this.#fault, this.#left] = [chosen.fault, chosen.length];
      if (chosen) this.faults++;
      if (this.#left === 0 || !FAULTS[this.#fault](name, world)) return undefined;
      this.#left--;
      if (this.#fault === 'death') this.#deadJobs.add(world.job);
      return this.#fault === 'death' ? 'EIO' : this.#fault;
    };
  }

  /** Takes a step, and leaves the database closed or able to write. */
  async take(step) {
    const { subject } = this;
    while (!subject.db && !(await this.#succeeds(open))) assert.deepEqual(subject.disk.openFiles, []);
    const hasFailed = !(await this.#succeeds(step));
    if (hasFailed || subject.db?.stats().error)
      this.crashes.take(subject, subject.random.pick(['power', 'kill']), 'after the failure');
    while (subject.db?.stats().error) await this.#recover();
    await this.crashes.check();
  }

  /** Without faults it must work as new, and leave nothing at risk. */
  async end() {
    const { subject } = this;
    subject.disk.hook = undefined;
    await this.take(() => subject.world.pass(Number.POSITIVE_INFINITY));
    await subject.write({ sync: true });
    this.crashes.take(subject, 'power', 'at the end');
    subject.read();
    await subject.close();
    await this.crashes.check();
    assert(!subject.disk.appendedAfterFailure, 'a file was appended to after a failed write or sync');
  }

  async #recover() {
    const { subject } = this;
    await assert.rejects(subject.world.finish(subject.db.put('refused', '')), { code: 'IO', message: /resume\(\)/ });
    assert(subject.errors.length > 0, 'no error event was emitted');
    subject.unobserved(() => subject.read());
    await this.#succeeds(() => (subject.random.chance(0.8) ? subject.resume() : subject.close()));
  }

  /** The only error allowed is an injected one, with its cause. */
  async #succeeds(step) {
    try {
      await step(this.subject);
      return true;
    } catch (error) {
      const isInjected = error instanceof ShaleError && error.code === 'IO' && error.cause?.code in FAULTS;
      if (isInjected && this.faults > 0) return false;
      throw error;
    }
  }
}

/** Runs a script once for each of its file operations, which fails in a way and for a time that the seed picks. */
export async function failEverywhere(script, seed) {
  const crashes = new Crashes(seed);
  const random = new Random(seed);
  for (let target = 0; ; target++) {
    const subject = await prepared(script, seed);
    let count = 0;
    let place;
    const trial = new Trial(subject, crashes, (name) => {
      if (count++ !== target) return undefined;
      const chosen = { fault: random.pick(faultsFor(name, subject.world)), length: random.pick([1, 1, 3, 12]) };
      place = `${chosen.fault} ${chosen.length} times from operation ${target}, ${name}`;
      return chosen;
    });
    try {
      for (const step of script.steps) await trial.take(step);
      await trial.end();
    } catch (cause) {
      throw new Error(`with ${place}: ${cause.message}`, { cause });
    }
    if (!place) return { faults: target, crashes: crashes.count };
  }
}

/** A trial in which some reads and writes are short, and each operation starts a fault with this chance. */
function randomTrial(subject, crashes, random, chance) {
  const trial = new Trial(subject, crashes, (name) =>
    random.chance(chance)
      ? { fault: random.pick(faultsFor(name, subject.world)), length: random.pick([1, 1, 3, 12]) }
      : undefined,
  );
  const { hook } = subject.disk;
  subject.disk.hook = (...operation) => hook(...operation) ?? (random.chance(0.1) ? 'short' : undefined);
  return trial;
}

/** A long run under random options, in which faults come and go. */
export async function failAtRandom(seed, steps, system) {
  const random = new Random(seed);
  const crashes = new Crashes(seed);
  const trial = randomTrial(Subject.on(system, seed, randomOptions(random)), crashes, random, 0.01);
  for (let index = 0; index < steps; index++) await trial.take(randomStep(random, index));
  await trial.end();
  return { faults: trial.faults, crashes: crashes.count };
}

/**
 * Likewise, but three databases with a disk each take turns, and share a small budget. The first disk never fails, so
 * its database may report no error at all.
 */
export async function failInSharedBudget(seed, steps, system) {
  const random = new Random(seed);
  const crashes = new Crashes(seed);
  const dbWriteBufferSize = random.pick([2 << 10, 8 << 10, 32 << 10]);
  const memoryBudget = new MemoryBudget({ blockCacheSize: 8 << 10, dbWriteBufferSize });
  const trials = [0, 0.003, 0.01].map((chance, at) =>
    randomTrial(Subject.on(system, seed + at, randomOptions(random)), crashes, random, chance),
  );
  const worlds = trials.map(({ subject }) => subject.world);
  for (const { subject } of trials) {
    subject.memoryBudget = memoryBudget;
    subject.world.neighbours = worlds.filter((world) => world !== subject.world);
  }
  for (let index = 0; index < steps; index++) await random.pick(trials).take(randomStep(random, index));
  for (const { subject } of trials) subject.disk.hook = undefined;
  for (const trial of trials) await trial.end();
  assert.equal(memoryBudget.stats().databases, 0);
  return { faults: trials.reduce((sum, { faults }) => sum + faults, 0), crashes: crashes.count };
}
