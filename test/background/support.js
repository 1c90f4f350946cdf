// A background scheduler on a simulated disk, whose jobs do no work: the test says when each ends, and how.

import { BackgroundScheduler } from '#dist/background/scheduler.js';
import { sstPath } from '#dist/fs/file-names.js';
import { HeldDirectory } from '#dist/manifest/directory-guard.js';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { currentManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { Version } from '#dist/manifest/version.js';
import { BOUND_DEFAULTS } from '#dist/options/defaults.js';
import { ShaleError } from '#dist/util/errors.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { numbersOf, range, TREE_SETTINGS } from '../support/trees.js';

export const familyOf = (id, settings) => ({
  id,
  name: id ? `family${id}` : 'default',
  settings: { ...TREE_SETTINGS, ...settings },
});

/**
 * `trees` gives the levels of the families 0, 1 and so on. The WALs 10 to 12 exist, and new files are numbered from 500.
 * Nothing starts before the first request.
 */
export async function startScheduler(trees = [{}], { settings, familySettings, slots = 2 } = {}) {
  const disk = new SimulatedDisk();
  disk.makeDirectory('/db');
  const held = await HeldDirectory.lock(disk, '/db');
  const families = trees.map((_, id) => familyOf(id, familySettings));
  const version = new Version();
  for (const { id, name } of families) {
    const added = Object.entries(trees[id]).flatMap(([level, ssts]) =>
      ssts.map((sst) => ({ level: Number(level), sst })),
    );
    if (id > 0) version.apply({ family: id, addedFamily: name });
    version.apply({ family: id, added, logNumber: 10 });
    for (const { sst } of added) disk.writeFile(sstPath('/db', sst.number), '');
  }
  for (const number of [10, 11, 12]) disk.writeFile(`/db/0000${number}.log`, '');
  const manifest = new ManifestWriter(held.fs, '/db', version, FileNumbers.startingAt(499));
  manifest.roll();
  manifest.close();
  return new SchedulerRig(disk, slots, {
    settings: { ...BOUND_DEFAULTS, directory: '/db', walDirectory: '/db', ...settings },
    directoryGuard: held.setup,
    version: version.snapshot(),
    isLevelDb: false,
    families,
    fileNumbers: FileNumbers.startingAt(500).memory,
    memory: 'the memory of the memtables',
  });
}

class SchedulerRig {
  /** All that the scheduler has posted. */
  events = [];
  /** Every job that was started: `{ job, inputs, isCancelled, finish, fail }`. */
  jobs = [];
  time = 7_000_900;
  #scheduler;
  #lastId = 0;

  constructor(disk, compactionSlots, setup) {
    this.disk = disk;
    this.setup = setup;
    const cancel = (job) => {
      this.jobs.find((started) => started.job === job).isCancelled = true;
    };
    const runner = { compactionSlots, run: (job, done) => this.#start(job, done), cancel };
    // Events are cloned, as they are on their way to another thread.
    const post = (event) => this.events.push(structuredClone(event));
    this.#scheduler = new BackgroundScheduler(setup, { fs: disk, now: () => this.time, runner, post });
  }

  /** Sends a request, and returns its id. */
  send(type, fields) {
    const id = ++this.#lastId;
    this.#scheduler.receive({ type, id, ...fields });
    return id;
  }

  /** Asks for a flush of one memtable in each of `families`, which frees the WALs below `logNumber`. */
  flush(logNumber, families = [0], more = {}) {
    const listed = families.map((id) => ({ id, memtables: [`a memtable of family ${id}`] }));
    const counters = { logNumber, minLogToKeep: logNumber, lastSequence: 100 * logNumber };
    return this.send('flush', { families: listed, ...counters, awaitsWals: false, ...more });
  }

  compact(family = 0, keys = '-') {
    return this.send('compact', { family, bounds: range(keys) });
  }

  /** Fails the next operation of this name on a file whose path matches. */
  failNext(operation, pattern) {
    this.disk.hook = (name, path) => {
      if (name !== operation || !pattern.test(path)) return undefined;
      this.disk.hook = undefined;
      return 'EIO';
    };
  }

  /** 'waiting', 'done' or the code of an error. A request that was answered twice shows both answers. */
  answerTo(id) {
    const answers = this.events.filter((event) => event.id === id && ['done', 'committed'].includes(event.type));
    return answers.map(({ error }) => error?.code ?? 'done').join() || 'waiting';
  }

  eventsOf(type) {
    return this.events.filter((event) => event.type === type);
  }

  /** The version that the MANIFEST on the disk records. */
  get recorded() {
    return readManifest(this.disk, currentManifest(this.disk, '/db')).version;
  }

  /** The numbers of a family's recorded SSTs, by level, without the empty levels. */
  levels(family = 0) {
    const { levels } = this.recorded.families.get(family);
    return Object.fromEntries([...levels.map(numbersOf).entries()].filter(([, numbers]) => numbers.length > 0));
  }

  /** The numbers of the files whose names contain `part`. */
  files(part) {
    return this.disk
      .list('/db')
      .filter((name) => name.includes(part))
      .map((name) => Number(/\d+/.exec(name)));
  }

  #start(job, done) {
    const finish = (...ssts) => {
      for (const { number } of ssts) this.disk.writeFile(sstPath('/db', number), '');
      done({ outputs: ssts.map(({ deletes = [], ...sst }) => ({ sst, deletedRanges: deletes.map(range) })) });
    };
    const fail = (code) => done({ error: new ShaleError(code, 'the job failed') });
    this.jobs.push({ job, inputs: numbersOf(job.runs.flat()), isCancelled: false, finish, fail });
  }
}
