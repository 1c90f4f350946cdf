// Crashes are images of the disk, taken before file operations while the run itself goes on.

import { Random } from '../random.js';
import { randomStep } from './scripts.js';
import { Subject } from './subject.js';
import { randomOptions } from './workload.js';

/** A crash before one of these leaves the same disk as a crash after it. */
const READS = new Set(['openForReading', 'size', 'read', 'readAsync', 'list', 'status', 'realPath', 'lock']);
/** The chance of another crash at each operation of a recovery, and after it. */
const DURING_RECOVERY = 0.002;
const AFTER_RECOVERY = 0.1;
const MAX_CRASHES_IN_ROW = 3;

/** In place of a Random, makes a power cut lose all that it may. */
export const LOSES_ALL = { pick: (items) => items[0], chance: () => false, below: () => 0 };

/** In place of a Random, makes a power cut lose only the oldest unsynced change to a directory. */
function losesOldestEntry() {
  let changes = 0;
  return { pick: (items) => items.at(-1), chance: (share) => share === 1 && changes++ > 0, below: () => 0 };
}

/** Takes crash images, and checks what is recovered from each. */
export class Crashes {
  count = 0;
  #images = [];

  constructor(seed) {
    this.random = new Random(seed + 0x5eed);
  }

  /** `path` lists the crashes that led to the subject. */
  take(subject, crash, place, path = [], luck = this.random) {
    this.#images.push({ next: subject.after(crash, luck), path: [...path, `${crash} ${place}`] });
  }

  /** A hook for the subject's disk, which takes each kind of image with this chance. */
  hook(subject, chance, path = []) {
    let isAfterSync = false;
    return (name, target, count) => {
      if (READS.has(name)) return;
      // A kill just before that sync left the same files, with more of them at risk.
      const kinds = isAfterSync ? ['power'] : ['power', 'kill'];
      isAfterSync = name.startsWith('sync');
      const place = `before operation ${count}, ${name} ${target}`;
      if (name === 'syncDirectory' && this.random.chance(chance))
        this.take(subject, 'power', place, path, losesOldestEntry());
      for (const crash of kinds) {
        if (this.random.chance(chance)) this.take(subject, crash, place, path);
      }
    };
  }

  /** Recovers from every image that has been taken. */
  async check() {
    for (let image = this.#images.pop(); image; image = this.#images.pop()) {
      this.count++;
      try {
        await this.#recover(image);
      } catch (cause) {
        throw new Error(`after ${image.path.join('; then ')}: ${cause.message}`, { cause });
      }
    }
  }

  async #recover({ next, path }) {
    const mayCrashAgain = path.length < MAX_CRASHES_IN_ROW;
    if (mayCrashAgain) next.disk.hook = this.hook(next, DURING_RECOVERY, path);
    await next.open();
    // What a killed process left unsynced is at risk until the power has failed too.
    if (mayCrashAgain && this.random.chance(AFTER_RECOVERY)) {
      await next.write({ sync: this.random.chance(0.5) });
      this.take(next, 'power', 'after recovery', path);
    }
    next.disk.hook = undefined;
    await next.readCheckpoint();
    await next.close();
  }
}

/** The subject on which a script's steps are to run. */
export async function prepared({ options, prepare, crash, system }, seed) {
  const subject = Subject.on(system, seed, options);
  for (const step of prepare) await step(subject);
  if (!crash) return subject;
  const next = subject.after(crash, subject.random);
  await subject.close();
  return next;
}

/** Crashes in both ways at every file operation of a script, and at the end of each step. */
export async function crashEverywhere(script, seed) {
  const subject = await prepared(script, seed);
  const crashes = new Crashes(seed);
  subject.disk.hook = crashes.hook(subject, 1);
  for (const [index, step] of script.steps.entries()) {
    await step(subject);
    crashes.take(subject, 'power', `after step ${index}`, [], LOSES_ALL);
    await crashes.check();
  }
  subject.disk.hook = undefined;
  await subject.close();
  return { crashes: crashes.count };
}

/** A long run under random options, which now and then goes on from a crash. Returns its last subject too. */
export async function crashAtRandom(seed, steps, chance, system) {
  const random = new Random(seed);
  const crashes = new Crashes(seed);
  let subject = Subject.on(system, seed, randomOptions(random));
  for (let index = 0; index < steps; index++) {
    const current = subject;
    const takeImages = crashes.hook(current, chance);
    current.disk.hook = (...operation) => {
      takeImages(...operation);
      if (subject === current && random.chance(0.001)) subject = current.after(random.pick(['power', 'kill']), random);
    };
    if (!current.db) await current.open();
    await randomStep(random, index)(current);
    current.disk.hook = undefined;
    if (subject !== current) crashes.count++;
    if (subject !== current && current.db) await current.close();
    await crashes.check();
  }
  if (!subject.db) await subject.open();
  subject.read();
  await subject.close();
  return { crashes: crashes.count, subject };
}
