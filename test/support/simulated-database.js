// A new database in a simulated world, for tests of what happens over many runs or a long time.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { engineOf } from './hand-made.js';
import { World } from './simulation/world.js';

export class SimulatedDatabase {
  world = new World(1);
  /** The handle of the current run. */
  db;
  /** The reports of the compactions of all runs, without moves. */
  compactions = [];

  constructor(options) {
    this.options = options;
    onTestFinished(() => this.kill());
  }

  static async open(options) {
    const simulated = new SimulatedDatabase(options);
    await simulated.open();
    return simulated;
  }

  get sstCount() {
    return this.world.disk.list('/db').filter((name) => name.endsWith('.sst')).length;
  }

  get bytesRewritten() {
    return this.compactions.reduce((sum, { outputBytes }) => sum + outputBytes, 0);
  }

  async open(more) {
    this.db = await this.world.finish(openIn(this.world.environment, '/db', { ...this.options, ...more }));
    this.db.on('compaction', (report) => report.type === 'compaction' && this.compactions.push(report));
    return this.db;
  }

  flush() {
    return this.world.finish(this.db.flush());
  }

  settle() {
    return this.world.finish(this.db.waitForCompaction());
  }

  close() {
    return this.world.finish(this.db.close());
  }

  /** Ends the process at once, and goes on in a new world with the disk that it left. */
  async kill() {
    const { world, db } = this;
    if (!db || engineOf(db).store.state !== 'open') return;
    this.world = new World(1, (options) => world.disk.kill(options));
    await world.finish(engineOf(db).abandon());
  }

  /** Lets time pass in steps, and after each does what the engine's timer does and whatever work that starts. */
  async idle(seconds, steps = 1) {
    for (let step = 0; step < steps; step++) {
      await nextTurn();
      this.world.skip(seconds / steps);
      engineOf(this.db).upkeep.checkAges();
      await this.world.pass(Number.POSITIVE_INFINITY);
    }
  }
}
