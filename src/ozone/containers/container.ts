import type { Transaction, WriteOptions } from '../../index.js';
import { containerKey } from '../codecs/composite-keys.js';
import { datanodeDatabase } from '../databases/datanode.js';
import type { DefinedDatabase } from '../definitions/database-definition.js';
import { checkInt64, checkProperties, invalid } from '../util/checks.js';

/** An open datanode database in schema three, as `openDatabase(datanodeDatabase, directory)` returns it. */
export type DatanodeDatabase = DefinedDatabase<typeof datanodeDatabase>;
export type TableName = keyof typeof datanodeDatabase.tables;
export type RawTransaction = Transaction<Uint8Array | string, Uint8Array | string, Buffer, Buffer>;

export const TABLE_NAMES = Object.keys(datanodeDatabase.tables) as TableName[];

/** Checks the first two arguments of every container function, and returns the prefix of the container's keys. */
export function prefixOf(db: DatanodeDatabase, containerId: bigint): Buffer {
  if (db?.definition !== datanodeDatabase) throw invalid('container work needs a database opened as datanodeDatabase');
  return Buffer.from(containerKey.encode([checkInt64('the container id', containerId)]));
}

/** For each database, the most recently queued change of every container that has changes in progress. */
const lastChanges = new WeakMap<DatanodeDatabase, Map<bigint, Promise<unknown>>>();

/**
 * Runs a transaction once the container's earlier transactions have finished. If they ran concurrently and retried on
 * conflict, a block could be overtaken by one with a later commit sequence id, and then be skipped as a replay.
 */
export function change<Result>(
  db: DatanodeDatabase,
  containerId: bigint,
  options: WriteOptions,
  body: (transaction: RawTransaction) => Result,
): Promise<Result> {
  const copied = { ...checkProperties('the options', options, ['sync']) };
  const last = lastChanges.get(db) ?? new Map<bigint, Promise<unknown>>();
  lastChanges.set(db, last);
  const run = (): Promise<Result> => db.transaction(body, copied);
  const result: Promise<Result> = (last.get(containerId)?.then(run, run) ?? run()).finally(() => {
    if (last.get(containerId) === result) last.delete(containerId);
  });
  last.set(containerId, result);
  return result;
}

/** Removes a container's rows from every table, atomically, and resolves to the number of rows removed. */
export async function removeContainer(
  db: DatanodeDatabase,
  containerId: bigint,
  options: WriteOptions = {},
): Promise<number> {
  const prefix = prefixOf(db, containerId);
  return change(db, containerId, options, (transaction) => {
    let rows = 0;
    for (const name of TABLE_NAMES.filter(db.hasTable)) {
      const table = transaction.in(db.columnFamily(name));
      // Like Ozone, use point deletes. A range tombstone would slow down scans until it was compacted away.
      const keys = [...table.keys({ prefix })];
      for (const key of keys) table.delete(key);
      rows += keys.length;
    }
    return rows;
  });
}
