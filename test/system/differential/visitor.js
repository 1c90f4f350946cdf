// shaledb as a program that speaks the owners' protocol, so that it can take their commands and be killed like them.
// Its argument is the URL of the package's entry point. Only `open` differs: it takes the settings as JSON.
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { decodeCommand, encodeAnswer } from '../../support/owner/protocol.js';

const { mergeOperators, open, restoreBackup, SstWriter } = await import(process.argv[2]);

/** RocksDB's own family, which its `persist_stats_to_disk` adds. */
const STATISTICS_FAMILY = '___rocksdb_stats_history___';
const OPERATORS = { uint64add: mergeOperators.uint64Add, max: mergeOperators.max, put: mergeOperators.put };

const bytes = (word) => Buffer.from(word, 'latin1');
const utf8 = (word) => bytes(word).toString();

/** One open of the database. Each public method is a command, and returns the words of its answer, if it has any. */
class Visit {
  #db;
  #families;
  #tables = new Map();
  #familyName = 'default';
  #snapshots = new Map();
  #snapshot;
  #batch;

  get #table() {
    return this.#tables.get(this.#familyName);
  }

  #write(method, ...words) {
    if (this.#batch) this.#batch.in(this.#table)[method](...words.map(bytes));
    else this.#table[`${method}Sync`](...words.map(bytes));
  }

  #rows(range, position, step) {
    const cursor = this.#table.cursor({ ...range, snapshot: this.#snapshot });
    try {
      const words = [];
      for (position(cursor); cursor.valid; cursor[step]()) words.push(cursor.key, cursor.value);
      return words;
    } finally {
      cursor.close();
    }
  }

  async open(directory, settings) {
    const { options, families, existing } = JSON.parse(settings);
    this.#families = new Map(families.map((family) => [family.name, family]));
    this.#db = await open(directory, options);
    // Both lists are in the order of creation, which finds a family however its name is shown.
    const names = this.#db.columnFamilyNames().filter((name) => name !== STATISTICS_FAMILY);
    if (names.length !== existing.length) throw new Error(`the families are ${JSON.stringify(names)}`);
    for (const [index, name] of names.entries()) this.#tables.set(existing[index], this.#db.columnFamily(name));
  }

  async close() {
    await this.#db?.close();
  }

  use(name) {
    this.#familyName = name;
  }

  async 'create-family'(name) {
    const { comparator, operator, delimiter } = this.#families.get(name);
    const mergeOperator = delimiter === undefined ? OPERATORS[operator] : mergeOperators.stringAppend(utf8(delimiter));
    this.#tables.set(name, await this.#db.createColumnFamily(utf8(name), { comparator, mergeOperator }));
  }

  'drop-family' = (name) => this.#db.dropColumnFamily(this.#tables.get(name).name);

  put = (key, value) => this.#write('put', key, value);
  merge = (key, operand) => this.#write('merge', key, operand);
  delete = (key) => this.#write('delete', key);
  'delete-range' = (first, end) => this.#write('deleteRange', first, end);

  begin() {
    this.#batch = this.#db.batch();
  }

  commit() {
    const whole = this.#batch;
    this.#batch = undefined;
    return whole.commit();
  }

  sync = () => this.#db.batch().commit({ sync: true });

  'write-table'(path, ...rows) {
    fs.rmSync(path, { force: true });
    const table = new SstWriter(path, { comparator: this.#families.get(this.#familyName).comparator });
    for (let at = 0; at < rows.length; at += 3) {
      if (rows[at] === 'delete') table.delete(bytes(rows[at + 1]));
      else table[rows[at]](bytes(rows[at + 1]), bytes(rows[at + 2]));
    }
    table.finish();
  }

  'ingest-table' = (path) => this.#table.ingest([path]);

  snapshot(name) {
    this.#snapshots.set(name, this.#db.snapshot());
  }

  release = (name) => this.#snapshots.get(name).release();

  'read-at'(name) {
    this.#snapshot = this.#snapshots.get(name);
  }

  get(key) {
    const value = this.#table.get(bytes(key), { snapshot: this.#snapshot });
    return value && [value];
  }

  scan(key) {
    if (key !== undefined) return this.#rows({}, (cursor) => cursor.seek(bytes(key)), 'next');
    return [...this.#table.entries({ snapshot: this.#snapshot })].flat();
  }

  'scan-back'(key) {
    if (key !== undefined) return this.#rows({}, (cursor) => cursor.seekForPrev(bytes(key)), 'prev');
    return [...this.#table.entries({ snapshot: this.#snapshot, reverse: true })].flat();
  }

  'scan-prefix' = (key, prefix) => this.#rows({ prefix: bytes(prefix) }, (cursor) => cursor.seek(bytes(key)), 'next');

  flush = () => this.#table.flush();
  compact = (first, last) =>
    this.#table.compactRange(last === undefined ? {} : { start: bytes(first), end: bytes(last) });

  async settle() {
    await this.#db.waitForCompaction();
    const { error } = this.#db.stats();
    if (error) throw error;
  }

  async verify() {
    const { problems } = await this.#db.verify();
    if (problems.length > 0) throw new Error(JSON.stringify(problems));
  }

  async checkpoint(copy) {
    await this.#db.checkpoint(copy);
  }

  async backup(copy) {
    await this.#db.backup(`${copy}.backups`);
    await restoreBackup(`${copy}.backups`, copy);
    fs.rmSync(`${copy}.backups`, { recursive: true });
  }
}

let visit = new Visit();
/** After a failure only `close` is obeyed, so that the owner can take over from the very command that was declined. */
let hasFailed = false;
for await (const line of createInterface(process.stdin)) {
  const [name, ...args] = decodeCommand(line);
  if (name === 'open') [visit, hasFailed] = [new Visit(), false];
  let answer = { failure: 'skipped' };
  try {
    if (!hasFailed || name === 'close') answer = { words: (await visit[name](...args)) ?? [] };
  } catch (error) {
    hasFailed = true;
    answer = { failure: Buffer.from(error.code ? `${error.code}: ${error.message}` : error.stack) };
  }
  process.stdout.write(encodeAnswer(answer));
}
