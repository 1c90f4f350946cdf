// A trial runs one script twice, by the owner alone and then with shaledb taking turns, and compares every answer.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { Connection } from '../../support/owner/connection.js';
import { ownerCommandLine } from '../../support/owner/programs.js';
import { Random } from '../../support/random.js';
import { drawTurns } from './draw-script.js';
import { drawSetup, reasonsToDecline } from './draw-setup.js';
import { ownerDefaults } from './owner-defaults.js';
import { Finding, Run } from './run.js';

const VISITOR = fileURLToPath(new URL('./visitor.js', import.meta.url));

/** Runs trials one after another, with programs that stay alive from one to the next. */
export class Trials {
  #owner;
  #programs;

  /** `entryPoint` is the URL of the build of shaledb to try. */
  constructor(version, entryPoint = new URL('../../../dist/index.js', import.meta.url).href) {
    this.#owner = { version, defaults: ownerDefaults(version) };
    this.#programs = {
      owner: new Connection(ownerCommandLine(version)),
      shaledb: new Connection([process.execPath, VISITOR, entryPoint]),
    };
  }

  /** A seed fixes the script, but not the timing of background work and kills. */
  draw(seed) {
    const random = new Random(seed);
    // Most scripts must have nothing that shaledb may decline, or they would test little.
    const setup = drawSetup(random, this.#owner, seed % 6 === 0);
    return { setup, turns: drawTurns(random, setup) };
  }

  /**
   * Resolves to `{ counts }` if the runs agree. Otherwise to `{ finding, directory, isOwnersAlone }`, where the directory
   * is kept with both databases and their traces. If the owner failed even alone, the trial says nothing of shaledb.
   */
  async run({ setup, turns }) {
    const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-differential-'));
    const shared = { setup, programs: this.#programs, reasonsToDecline: reasonsToDecline(setup, this.#owner) };
    const runs = {};
    try {
      runs.alone = new Run({ ...shared, root: path.join(directory, 'alone') });
      await runs.alone.play(turns);
      runs.together = new Run({ ...shared, root: path.join(directory, 'together'), expected: runs.alone.answers });
      await runs.together.play(turns);
    } catch (finding) {
      await this.close();
      if (!(finding instanceof Finding)) throw finding;
      for (const [name, { trace }] of Object.entries(runs)) {
        fs.writeFileSync(path.join(directory, `${name}.txt`), String(trace));
      }
      return { finding, directory, isOwnersAlone: !runs.together };
    }
    fs.rmSync(directory, { recursive: true });
    return { counts: runs.together.counts };
  }

  async close() {
    await Promise.all(Object.values(this.#programs).map((program) => program.kill()));
  }
}

/** Says why trials with these counts in all show too little, if they do, even though none of them failed. */
export function shortfallOf({ writableOpens = 0, declines = 0, voidScripts = 0 }) {
  if (writableOpens <= 2 * declines) return `shaledb took ${writableOpens} writable turns and declined ${declines}`;
  if (writableOpens <= 10 * voidScripts) return `RocksDB alone failed ${voidScripts} scripts, which is too many`;
  return undefined;
}
