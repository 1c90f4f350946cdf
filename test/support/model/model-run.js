import assert from 'node:assert/strict';
import { mergeOperators, open, prefixExtractors } from '#dist/index.js';
import { Random } from '../random.js';
import { FamilyModel, MERGE_DELIMITER, rowsOf } from './model.js';
import { OPERATIONS } from './operations.js';

/** Small enough that a few thousand writes fill several levels. */
export const TINY_OPTIONS = {
  writeBufferSize: 16 << 10,
  targetFileSize: 4 << 10,
  maxBytesForLevelBase: 8 << 10,
  levelSizeMultiplier: 2,
  level0CompactionTrigger: 2,
  blockSize: 256,
  blockCacheSize: 32 << 10,
  maxOpenFiles: 20,
  maxTotalWalSize: 128 << 10,
  maxManifestSize: 4 << 10,
};

export const FAMILIES = {
  default: { prefixExtractor: prefixExtractors.delimiter('/') },
  fixed: { prefixExtractor: prefixExtractors.fixed(2) },
  lists: { mergeOperator: mergeOperators.stringAppend(MERGE_DELIMITER), prefixExtractor: prefixExtractors.capped(3) },
  reversed: { comparator: 'reverse' },
};

/** Drives a database and its model through the same seeded operations, and compares what they answer. */
export class ModelRun {
  db;
  /** By family name. */
  models = new Map();
  /** Each with the models as they were when it was taken. */
  snapshots = [];
  /** Open iterators, each with the rows that it has yet to give. */
  iterators = [];
  /** The most levels that any family has had tables on at once. */
  mostLevels = 0;

  constructor({
    seed,
    directory,
    options = TINY_OPTIONS,
    families = FAMILIES,
    operations = OPERATIONS,
    opener = open,
  }) {
    Object.assign(this, { directory, options, families, opener });
    this.random = new Random(seed);
    this.operations = Object.values(operations).flatMap(({ weight, run }) => Array(weight).fill(run));
  }

  async open() {
    const columnFamilies = Object.fromEntries(
      Object.entries(this.families).filter(([name]) => !this.db || this.models.has(name)),
    );
    if (!this.db) for (const name of Object.keys(this.families)) this.addModel(name);
    this.db = await this.opener(this.directory, { ...this.options, columnFamilies });
  }

  async close() {
    this.snapshots = [];
    this.iterators = [];
    await this.db.close();
  }

  addModel(name) {
    this.models.set(name, new FamilyModel(this.families[name].comparator === 'reverse' ? -1 : 1));
  }

  /** A live family, as of now or, if `mayUseSnapshot`, perhaps of a snapshot. */
  pickFamily(mayUseSnapshot = false) {
    const name = this.random.pick([...this.models.keys()]);
    const taken = mayUseSnapshot && this.random.chance(0.4) ? this.random.pick(this.snapshots) : undefined;
    const model = taken ? (taken.models.get(name) ?? new FamilyModel()) : this.models.get(name);
    const canMerge = this.families[name].mergeOperator !== undefined;
    return { name, table: this.db.columnFamily(name), model, canMerge, snapshot: taken?.snapshot };
  }

  async steps(count) {
    for (let step = 0; step < count; step++) {
      await this.random.pick(this.operations)(this);
      if (step % 50 === 0) this.#noteLevels();
    }
  }

  /** Compares all of a database, by default this one, with the models. */
  checkAll(db = this.db, models = this.models) {
    assert.deepEqual(db.columnFamilyNames().sort(), [...models.keys()].sort());
    for (const [name, model] of models) assert.deepEqual(rowsOf(db.columnFamily(name)), model.entries(), name);
  }

  #noteLevels() {
    for (const { levels } of Object.values(this.db.stats().columnFamilies)) {
      this.mostLevels = Math.max(this.mostLevels, levels.filter(({ files }) => files > 0).length);
    }
  }
}
