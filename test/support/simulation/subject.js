import assert from 'node:assert/strict';
import { openIn } from '#dist/api/open.js';
import { Random } from '../random.js';
import { SimulatedDisk } from '../simulated-disk.js';
import { contentsOf, History } from './history.js';
import { commit, FAMILY_OPTIONS, randomBatch, randomTable, SMALL_OPTIONS } from './workload.js';
import { World } from './world.js';

export const DIRECTORY = '/data/stores/db';
const FIRST_FAMILIES = ['default', 'second', 'third'];

/** A database in a simulated world, with the history of what it has promised. Each method is one step of a run. */
export class Subject {
  /** Undefined while it is closed. */
  db;
  /** The `error` events since it was opened. */
  errors = [];
  /** A budget that takes the place of the sizes in `options`. The process after a crash has none. */
  memoryBudget;
  #snapshots = [];

  constructor(seed, options = SMALL_OPTIONS, history = new History(), makeDisk = undefined) {
    this.options = options;
    this.history = history;
    this.world = new World(seed, makeDisk);
    this.disk = this.world.disk;
    this.random = new Random(~seed);
  }

  /** A new one, on the disk of one of SYSTEMS. */
  static on(system, seed, options) {
    return new Subject(seed, options, undefined, (world) => new SimulatedDisk({ seed, system, ...world }));
  }

  /** The next process, after a crash at this moment: `power` or `kill`. This one is not disturbed. */
  after(crash, random) {
    const makeDisk = (options) => (crash === 'power' ? this.disk.crash(random, options) : this.disk.kill(options));
    return new Subject(random.below(2 ** 32), this.options, this.history.after(crash), makeDisk);
  }

  /** Runs a check whose file operations neither fail nor count as places to crash. */
  unobserved(check) {
    const { hook } = this.disk;
    this.disk.hook = undefined;
    try {
      return check();
    } finally {
      this.disk.hook = hook;
    }
  }

  contents() {
    return this.unobserved(() => contentsOf(this.db));
  }

  /** Families that were created later get their merge operator from the OPTIONS file. */
  async open() {
    const columnFamilies = Object.fromEntries(FIRST_FAMILIES.map((name) => [name, FAMILY_OPTIONS]));
    for (const name of FIRST_FAMILIES) this.history.allowed.add(name);
    const { memoryBudget } = this;
    const shared = memoryBudget && { memoryBudget, blockCacheSize: undefined, dbWriteBufferSize: undefined };
    const options = { ...this.options, ...shared, columnFamilies };
    this.db = await this.world.finish(openIn(this.world.environment, DIRECTORY, options));
    // A compaction may fail before the open has returned.
    this.errors = [this.db.stats().error].filter(Boolean);
    this.db.on('error', (error) => this.errors.push(error));
    this.history.settleOn(this.contents());
  }

  async close() {
    const { db } = this;
    this.db = undefined;
    for (const { snapshot } of this.#snapshots.splice(0)) snapshot.release();
    try {
      await this.world.finish(db.close());
    } finally {
      assert.deepEqual(this.disk.openFiles, [], 'files are still open after close');
    }
    if (this.errors.length === 0) this.history.acknowledge(this.history.acknowledged, true);
  }

  /** Starts one batch, and returns the promise of its acknowledgement. */
  async startWrite({ sync = false, blocking = false, most, families = this.db.columnFamilyNames() } = {}) {
    const { history } = this;
    const writes = randomBatch(this.random, families, (family) => history.modelOf(family)).slice(0, most);
    const position = history.add(writes);
    if (blocking) commit(this.db, writes, 'Sync', { sync });
    else await commit(this.db, writes, '', { sync });
    history.acknowledge(position, sync);
  }

  write(manner) {
    return this.world.finish(this.startWrite(manner));
  }

  /** Batches of every manner that are in flight together, perhaps with `another` step among them. */
  async burst(count, another) {
    const { random, world } = this;
    const families = this.db.columnFamilyNames().filter((name) => FIRST_FAMILIES.includes(name) || !another);
    const outcomes = [];
    const start = (promise) => outcomes.push(Promise.allSettled([promise]));
    for (let index = 0; index < count; index++) {
      if (another && index === count >> 1) start(another());
      const some = random.chance(0.5) ? families : [random.pick(families)];
      start(this.startWrite({ sync: random.chance(0.1), blocking: random.chance(0.3), families: some }));
      if (random.chance(0.4)) await world.pass(random.below(8));
    }
    const failure = (await world.finish(Promise.all(outcomes))).flat().find(({ status }) => status === 'rejected');
    if (failure) throw failure.reason;
  }

  /** Without a name, every family. Like every `start` method it only starts the work, and `world.finish` must drive it. */
  async startFlush(name) {
    const { acknowledged } = this.history;
    await (name ? this.db.columnFamily(name) : this.db).flush();
    this.history.acknowledge(acknowledged, !name);
  }

  startCompaction(name) {
    return this.db.columnFamily(name).compactRange();
  }

  async startCreation(name) {
    this.history.allowed.add(name);
    await this.db.createColumnFamily(name, FAMILY_OPTIONS);
    this.history.required.add(name);
  }

  async startDrop(name) {
    this.history.required.delete(name);
    await this.db.dropColumnFamily(name);
    this.history.allowed.delete(name);
  }

  /** Two files, which count as one batch. */
  async startIngestion(family) {
    const { history, random, disk } = this;
    const files = [randomTable(random), randomTable(random)];
    const paths = files.map((_, index) => `/external${index}.sst`);
    for (const [index, { bytes }] of files.entries()) disk.writeFile(paths[index], bytes);
    const position = history.add(files.flatMap(({ writes }) => writes).map((write) => ({ family, ...write })));
    try {
      await this.db.columnFamily(family).ingest(paths);
    } catch (error) {
      // Unless writes have stopped, it must have had no effect.
      if (!this.db.stats().error) history.states.pop();
      throw error;
    }
    history.acknowledge(position, true);
  }

  async startCheckpoint(directory) {
    const checkpoint = { directory, contents: this.contents(), isPromised: false };
    this.history.checkpoint = checkpoint;
    await this.db.checkpoint(directory);
    this.history.checkpoint = { ...checkpoint, isPromised: this.disk.system.syncsDirectories };
  }

  async readCheckpoint() {
    const { checkpoint } = this.history;
    if (!checkpoint || !(checkpoint.isPromised || this.disk.status(checkpoint.directory))) return;
    const copy = await this.world.finish(openIn(this.world.environment, checkpoint.directory, { readOnly: true }));
    assert.deepEqual(contentsOf(copy), checkpoint.contents, 'the checkpoint is not what the database held');
    await this.world.finish(copy.close());
  }

  /** A family that was created after the open. */
  get extraFamily() {
    return this.db.columnFamilyNames().find((name) => !FIRST_FAMILIES.includes(name));
  }

  async resume() {
    const { length } = this.errors;
    await this.world.finish(this.db.resume());
    this.errors.splice(0, length);
    this.history.settleOn(this.contents());
  }

  takeSnapshot() {
    if (this.#snapshots.length === 2) this.#snapshots.shift().snapshot.release();
    this.#snapshots.push({ snapshot: this.db.snapshot(), contents: this.contents() });
  }

  /** Reads everything, as of now and of each snapshot. */
  read() {
    this.history.locate(contentsOf(this.db));
    for (const { snapshot, contents } of this.#snapshots) {
      for (const [name, rows] of contentsOf(this.db, { snapshot })) {
        assert.deepEqual(rows, contents.get(name) ?? [], `a snapshot of ${name} has changed`);
      }
    }
  }
}
