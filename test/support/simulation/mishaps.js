// Single faults and crashes, for tests that stage one by hand.

import { onTestFinished } from 'vitest';
import { Random } from '../random.js';
import { Crashes } from './crashes.js';
import { Subject } from './subject.js';
import { ROOMY_OPTIONS } from './workload.js';

/** Opens a subject, by default a new one, that is closed when the running test ends. */
export async function opened(subject = new Subject(1, ROOMY_OPTIONS)) {
  onTestFinished(() => subject.db && subject.close());
  await subject.open();
  return subject;
}

/** Fails the next operation whose name and path, as in `sync /db/000005.log`, match. */
export function failNext({ disk }, pattern, code = 'EIO') {
  disk.hook = (name, target) => {
    if (!pattern.test(`${name} ${target}`)) return undefined;
    disk.hook = undefined;
    return code;
  };
}

/** The paths of the files in a directory whose names match, in order. */
export function pathsIn({ disk }, directory, pattern) {
  return disk
    .list(directory)
    .filter((name) => pattern.test(name))
    .map((name) => `${directory}/${name}`);
}

/** The next process, not yet open, after this one is killed. */
export const killed = (subject) => subject.after('kill', new Random(1));

/** Checks the recovery from a kill now, and from several losses of power. */
export async function survivesCrashes(subject, cuts = 4) {
  const crashes = new Crashes(subject.disk.trace.length);
  crashes.take(subject, 'kill', 'now');
  for (let cut = 0; cut < cuts; cut++) crashes.take(subject, 'power', 'now');
  await crashes.check();
}
