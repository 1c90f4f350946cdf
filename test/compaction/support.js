// Runs one job over declared inputs on a simulated disk. Entries are written as words, with the sequence after the @:
//
//   a@5=x   a put       a@5:del    a delete          [a,m)@5   a range tombstone
//   a@5+x   a merge     a@5:sdel   a single delete

import { SnapshotList } from '#dist/background/snapshot-list.js';
import { makePlan } from '#dist/compaction/plan.js';
import { runJob } from '#dist/compaction/run-job.js';
import { Kind } from '#dist/format/internal-key.js';
import { sstPath } from '#dist/fs/file-names.js';
import { Arena } from '#dist/kernels/arena.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { Memtable } from '#dist/memtable/memtable.js';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { loadValueRules } from '#dist/options/value-rules.js';
import { SstBuilder } from '#dist/sst/sst-builder.js';
import { SstScan } from '#dist/sst/sst-scan.js';
import { StandaloneSst } from '#dist/sst/standalone-sst.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { temporaryArena } from '../support/ssts.js';
import { bytes, range, text } from '../support/trees.js';

const KINDS = {
  '=': Kind.Put,
  '+': Kind.Merge,
  ':del': Kind.Delete,
  ':sdel': Kind.SingleDelete,
  ':blob': Kind.BlobReference,
};
const SIGNS = Object.fromEntries(Object.entries(KINDS).map(([sign, kind]) => [kind, sign]));

/** A range tombstone is returned as a memtable takes it, with its end as the value. */
export function parseEntries(words) {
  return (words.match(/\S+/g) ?? []).map((word) => {
    const [, start, end, at] = /^\[(.*),(.*)\)@(\d+)$/.exec(word) ?? [];
    if (at) return { key: start, sequence: Number(at), kind: Kind.RangeDelete, value: end };
    const [, key, sequence, sign, value] = /^(.*)@(\d+)(=|\+|:del|:sdel|:blob)(.*)$/.exec(word);
    return { key, sequence: Number(sequence), kind: KINDS[sign], value };
  });
}

function addEntries(arena, target, entries) {
  const scratch = new Scratch(arena);
  for (const { key, sequence, kind, value } of entries) {
    const at = scratch.hold(bytes(key + value));
    target.add(sequence, kind, at, key.length, at + key.length, value.length);
  }
}

function writeSst(disk, family, number, words) {
  const entries = parseEntries(words);
  const isTombstone = ({ kind }) => kind === Kind.RangeDelete;
  const tombstones = entries
    .filter(isTombstone)
    .map(({ key, value, sequence }) => ({ start: bytes(key), end: bytes(value), sequence }));
  const [arena, file] = [new Arena(), disk.create(sstPath('/db', number))];
  const builder = new SstBuilder(arena, file, family);
  addEntries(
    arena,
    builder,
    entries.filter((entry) => !isTombstone(entry)),
  );
  const meta = { number, ...builder.finish(tombstones) };
  file.close();
  arena.release();
  return meta;
}

function flushInput(order, memtables) {
  const arena = temporaryArena();
  const pin = (words) => {
    const memtable = new Memtable(arena, order);
    addEntries(
      arena,
      memtable,
      parseEntries(words).sort((a, b) => a.sequence - b.sequence),
    );
    return memtable.pinForFlush().immutable;
  };
  return { memory: arena.memory, memtables: memtables.map(pin), sstNumber: 77 };
}

/**
 * One job and its disk. Each of `inputs` is an SST, newest first and numbered from 1; `memtables` make it a flush.
 * `older` lists the ranges that SSTs below the job hold. Merges append, with commas. Outputs are numbered from 100.
 */
export class JobRig {
  disk = new SimulatedDisk();

  constructor({ inputs = [], memtables, older = [], grandparents = {}, settings, rules, ...more }) {
    const mergeOperator = { type: 'stringAppend', delimiter: ',' };
    const plain = { ...FAMILY_DEFAULTS, compression: 'none', checksum: 'crc32c', mergeOperator };
    const family = { id: 0, name: 'default', settings: { ...plain, ...settings } };
    for (const directory of ['/db', '/wals']) this.disk.makeDirectory(directory);
    this.rules = { ...loadValueRules(family.settings, () => 0), ...rules };
    this.job = {
      directory: '/db',
      walDirectory: '/wals',
      logNumber: 9,
      time: 5000,
      family,
      fileNumbers: FileNumbers.startingAt(100).memory,
      stop: new Int32Array(new SharedArrayBuffer(4)),
      snapshots: [],
      flush: memtables && flushInput(family.settings.order, memtables),
      runs: inputs.map((words, at) => [writeSst(this.disk, family, at + 1, words)]),
      olderRanges: older.map(range),
      grandparents: Object.entries(grandparents).map(([key, size]) => ({ key: bytes(key), size })),
      targetSize: memtables ? Number.POSITIVE_INFINITY : 1 << 30,
      ...more,
    };
    this.disk.trace.length = 0;
  }

  /** Runs the job to its end and returns its outputs. `onPause` is called each time that the job yields. */
  run(onPause) {
    const steps = runJob(this.disk, this.job, this.rules);
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      onPause?.();
    }
  }

  /** Calls `use` with an output, opened. */
  inspect({ sst }, use) {
    const opened = new StandaloneSst(this.disk, sstPath('/db', sst.number));
    try {
      return use(opened);
    } finally {
      opened.close();
    }
  }

  /** An output's entries as words, with its range tombstones last. */
  read(output) {
    return this.inspect(output, (opened) => {
      const scan = new SstScan(opened, (error) => {
        throw error;
      });
      const words = [];
      while (scan.next()) words.push(`${scan.key}@${scan.sequence}${SIGNS[scan.kind]}${scan.value}`);
      for (const { start, end, sequence } of scan.tombstones) words.push(`[${text(start)},${text(end)})@${sequence}`);
      return words.join(' ');
    });
  }
}

/** The entries of each SST that a job writes. */
export function outputsOf(description) {
  const rig = new JobRig(description);
  return rig.run().map((output) => rig.read(output));
}

/** The time, and the snapshots in rising order, at which a compaction is picked. */
export function momentOf(time, taken = []) {
  const snapshots = new SnapshotList();
  snapshots.apply({ released: [], taken });
  return { time, snapshots };
}

/** Starts a compaction of the SSTs with these numbers, which are on one level, and returns the tree. */
export function withRunning(tree, level, outputLevel, ...numbers) {
  const upper = tree.levels[level].filter(({ number }) => numbers.includes(number));
  const before = { ...tree, levels: level === 0 ? tree.levels.with(0, upper) : tree.levels };
  return { ...tree, running: [...tree.running, makePlan(before, level, outputLevel, upper)] };
}
