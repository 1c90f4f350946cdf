import { setImmediate as nextTurn } from 'node:timers/promises';
import { InlineLink, InlineRunner } from '#dist/background/inline-link.js';
import { prepareXxhashLibrary } from '#dist/sst/xxhash-library.js';
import { Random } from '../random.js';
import { SimulatedDisk } from '../simulated-disk.js';

// `verify` waits for this library to start, which takes real time and would look like a hang in a simulated world.
await prepareXxhashLibrary();

/** One process on a simulated disk. Its seed sets the clock, and the order of all that runs on other threads. */
export class World {
  /** An object that stands for the job whose step is running, if one is. */
  job;
  warnings = [];
  /** The worlds of other databases in this process. Their tasks run when this one has none. */
  neighbours = [];
  #time = 1_700_000_000_000;
  /** The tasks of other threads, and those that wait for the caller's event loop. */
  #background = [];
  #eventLoop = [];

  /** `makeDisk` gets the options that tie a disk to this world. */
  constructor(seed, makeDisk = (options) => new SimulatedDisk({ seed, ...options })) {
    this.random = new Random(seed);
    const now = () => this.#time;
    const defer = (task) => void this.#eventLoop.push(task);
    this.disk = makeDisk({ schedule: defer, now, capacity: Number.POSITIVE_INFINITY });
    const tasks = { schedule: (task) => void this.#background.push(task), runOne: () => this.#runWhileBlocked() };
    const inline = { fs: this.disk, now, tasks };
    this.environment = {
      fs: this.disk,
      now,
      defer,
      connect: (setup, onEvent) => new InlineLink(setup, onEvent, inline, this.#runner(inline)),
      warn: (message) => this.warnings.push(message),
    };
  }

  /** Runs tasks until the promise settles, and throws if none is left that could settle it. */
  async finish(promise) {
    let isSettled = false;
    const note = () => {
      isSettled = true;
    };
    Promise.resolve(promise).then(note, note);
    for (await nextTurn(); !isSettled; await nextTurn()) {
      if (!this.#runAny()) throw new Error('a promise hangs: nothing is left to run');
    }
    return promise;
  }

  /** Moves the clock forwards, or backwards if `seconds` is negative. */
  skip(seconds) {
    this.#time += 1000 * seconds;
  }

  /** Lets up to `count` tasks run. */
  async pass(count) {
    for (let left = count; left > 0 && this.#runAny(); left--) await nextTurn();
  }

  #runner(inline) {
    const plain = new InlineRunner(inline);
    const run = (job, done) => {
      const schedule = (step) =>
        inline.tasks.schedule(() => {
          this.job = job;
          step();
          this.job = undefined;
        });
      new InlineRunner({ ...inline, tasks: { schedule } }).run(job, (result) => {
        this.job = undefined;
        done(result);
      });
    };
    return { compactionSlots: plain.compactionSlots, run, cancel: (job) => plain.cancel(job) };
  }

  #runAny() {
    return [this, ...this.neighbours].some((world) => world.#runOwn());
  }

  #runOwn() {
    const count = this.#background.length + this.#eventLoop.length;
    if (count > 0)
      this.#runFrom(this.random.below(count) < this.#background.length ? this.#background : this.#eventLoop);
    return count > 0;
  }

  #runWhileBlocked() {
    if (this.#background.length === 0) throw new Error('a blocking call hangs: no other thread has anything to do');
    this.#runFrom(this.#background);
  }

  #runFrom(tasks) {
    this.#time += this.random.below(2);
    tasks.splice(this.random.below(tasks.length), 1)[0]();
  }
}
