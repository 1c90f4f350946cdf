// A database's directory on a simulated disk, which a test builds file by file and then reads or opens.

import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { contextOf } from '#dist/api/table.js';
import { Kind } from '#dist/format/internal-key.js';
import { numberedFiles, optionsPath, sstPath, walPath } from '#dist/fs/file-names.js';
import { Arena } from '#dist/kernels/arena.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { encodeEdit, encodeLevelDbEdit } from '#dist/manifest/edit-codec.js';
import { currentManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { checkOpenOptions } from '#dist/options/options.js';
import { readState } from '#dist/recovery/recovered-state.js';
import { SstBuilder } from '#dist/sst/sst-builder.js';
import { frame } from '../wal/framed-logs.js';
import { World } from './simulation/world.js';

export const BYTEWISE = 'leveldb.BytewiseComparator';
/** A hand-made MANIFEST begins with this edit. So replay starts at WAL 10, and the next write has sequence 101. */
export const FIRST_EDIT = { family: 0, comparator: BYTEWISE, logNumber: 10, nextFileNumber: 20, lastSequence: 100 };

/** Items of a write batch. An entry's value is its key, unless another is given. */
export const put = (key, { family = 0, value = key } = {}) => ({
  count: 1,
  bytes: [...(family ? [5, family] : [1]), key.length, ...Buffer.from(key), value.length, ...Buffer.from(value)],
});
export const merge = (key, value, family) => ({
  count: 1,
  bytes: put(key, { family, value }).bytes.with(0, family ? 6 : 2),
});
export const logData = (data) => ({ count: 0, bytes: [3, data.length, ...Buffer.from(data)] });
export const NOOP = { count: 0, bytes: [13] };

export function batch(sequence, ...items) {
  const header = Buffer.alloc(12);
  header.writeUInt32LE(sequence, 0);
  header.writeUInt32LE(items.filter(({ count }) => count).length, 8);
  return Buffer.concat([header, ...items.map(({ bytes }) => Buffer.from(bytes))]);
}

/** The log data by which one of our WALs names its predecessor. Both numbers must be below 128. */
export const link = (number, size) => logData([...Buffer.from('shaledb.follows:'), number, size]);

/** The bytes of a WAL or a MANIFEST that holds these records. */
export const logOf = (...records) => frame(records).bytes;

export const adding = (sst, { family = 0, level = 0 } = {}) => ({ family, added: [{ level, sst }] });
export const newFamily = (id, name) => ({ family: id, addedFamily: name, comparator: BYTEWISE, logNumber: 10 });

/** Matches a ShaleError by its code and a part of its message. */
export const failure = (code, part = '') => expect.objectContaining({ code, message: expect.stringContaining(part) });

export const keysOf = (table, range) => [...table.keys(range)].join('');
export const engineOf = (db) => contextOf(db).engine;

/** The directory `/db`. Methods that take a name also take an absolute path. */
export class HandMade {
  #edits = [];

  constructor(makeDisk) {
    this.world = new World(1, makeDisk);
    this.disk = this.world.disk;
    this.warnings = this.world.warnings;
    if (!this.disk.status('/db')) this.disk.makeDirectory('/db');
  }

  /** A directory whose MANIFEST has `FIRST_EDIT`, marked as RocksDB's, and then these edits. */
  static with(...edits) {
    return new HandMade().record({ ...FIRST_EDIT, highestFamily: 0 }, ...edits);
  }

  /** Adds edits to MANIFEST 2, and makes CURRENT name it. An edit may be given as its bytes. */
  record(...edits) {
    this.#edits.push(...edits.map((edit) => (Buffer.isBuffer(edit) ? edit : encodeEdit({ family: 0, ...edit }))));
    return this.write('MANIFEST-000002', logOf(...this.#edits)).write('CURRENT', 'MANIFEST-000002\n');
  }

  recordAsLevelDb(...edits) {
    return this.record(...[FIRST_EDIT, ...edits].map(encodeLevelDbEdit));
  }

  write(name, content = '') {
    const file = path.resolve('/db', name);
    if (!this.disk.status(path.dirname(file))) this.disk.makeDirectory(path.dirname(file));
    this.disk.writeFile(file, content);
    return this;
  }

  read(name) {
    return this.disk.readFile(path.resolve('/db', name));
  }

  wal(number, ...batches) {
    return this.write(walPath('/db', number), logOf(...batches));
  }

  /** Writes an OPTIONS file as RocksDB would. `entries` are those of DBOptions, and `families` have one entry each. */
  options(number, entries = [], families = { default: 'num_levels=7' }) {
    const version = ['[Version]', 'rocksdb_version=8.0.0', 'options_file_version=1.1'];
    const sections = Object.entries(families).flatMap(([name, entry]) => [`[CFOptions "${name}"]`, entry]);
    return this.write(optionsPath('/db', number), [...version, '[DBOptions]', ...entries, ...sections, ''].join('\n'));
  }

  /** Writes an SST with a put of one key, or two if an `older` sequence is given, and returns its meta. */
  sst(number, { key = 'k', sequence = 50, older, family = 0, origin, ...settings } = {}) {
    const [arena, file] = [new Arena(), this.disk.create(sstPath('/db', number))];
    const descriptor = { id: family, name: 'default', settings: { ...FAMILY_DEFAULTS, ...settings } };
    const builder = new SstBuilder(arena, file, descriptor);
    const at = new Scratch(arena).hold(Buffer.from(key));
    builder.add(sequence, Kind.Put, at, key.length, at, key.length);
    if (older) builder.add(older, Kind.Put, at, key.length, at, key.length);
    const meta = { number, ...builder.finish([], origin) };
    file.sync();
    file.close();
    arena.release();
    return meta;
  }

  /** The numbers of the files of one type. */
  numbers(type, directory = '/db') {
    return numberedFiles(this.disk.list(directory)).flatMap((file) => (file.type === type ? file.number : []));
  }

  /** The version that the MANIFEST on the disk records. */
  get recorded() {
    return readManifest(this.disk, currentManifest(this.disk, '/db')).version;
  }

  /** The text of the newest OPTIONS file. */
  get optionsText() {
    return String(this.read(optionsPath('/db', this.numbers('options').at(-1))));
  }

  state(options) {
    return readState(this.disk, checkOpenOptions('/db', options));
  }

  /** Opens the database. If the test leaves it open, it is given up without a flush. */
  async open(options, directory = '/db') {
    const db = await this.finish(openIn(this.world.environment, directory, options));
    const engine = engineOf(db);
    onTestFinished(() => (engine.store.state === 'open' ? this.finish(engine.abandon()) : undefined));
    return db;
  }

  finish(promise) {
    return this.world.finish(promise);
  }

  /** Runs `action` just before the next operation of this name on a path that matches. It may return a fault. */
  before(operation, pattern, action) {
    this.disk.hook = (name, file) => {
      if (name !== operation || !pattern.test(file)) return undefined;
      this.disk.hook = undefined;
      const fault = action();
      return typeof fault === 'string' ? fault : undefined;
    };
    return this;
  }

  failNext(operation, pattern, code = 'EIO') {
    return this.before(operation, pattern, () => code);
  }

  /** The operations so far whose line, such as `sync /db/000010.log`, matches. */
  operations(pattern) {
    return this.disk.trace.map(({ name, path: file }) => `${name} ${file}`).filter((line) => pattern.test(line));
  }

  /** The directory as the next process would find it, if this one were killed now. */
  afterKill() {
    return new HandMade((options) => this.disk.kill(options));
  }
}
