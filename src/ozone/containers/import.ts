import fs from 'node:fs';
import { ShaleError, type SstEntry, SstReader, type WriteOptions } from '../../index.js';
import { datanodeDatabase } from '../databases/datanode.js';
import { invalid, reasonOf } from '../util/checks.js';
import { asIoError, checkDirectory } from '../util/files.js';
import {
  change,
  type DatanodeDatabase,
  prefixOf,
  type RawTransaction,
  TABLE_NAMES,
  type TableName,
} from './container.js';
import { DUMPS, dumpFile } from './dump-files.js';

/**
 * Imports a container that `exportContainer` or Ozone exported, atomically, and resolves to the number of rows. The
 * files come from elsewhere, so they are checked row by row instead of being ingested. The import fails if the database
 * already has the container, or if any row is not a plain, decodable value that belongs to it.
 */
export async function importContainer(
  db: DatanodeDatabase,
  containerId: bigint,
  directory: string,
  options: WriteOptions = {},
): Promise<number> {
  const prefix = prefixOf(db, containerId);
  const source = checkDirectory(directory);
  return change(db, containerId, options, (transaction) => {
    for (const name of TABLE_NAMES.filter(db.hasTable)) {
      const [key] = transaction.in(db.columnFamily(name)).keys({ prefix, limit: 1 });
      if (key) throw invalid(`${db.path} already has container ${containerId}`);
    }
    const filled = DUMPS.filter((name) => hasContent(dumpFile(source, name)));
    if (filled.length === 0) throw new ShaleError('NOT_FOUND', `${source} holds no exported container`);
    let rows = 0;
    for (const name of filled) {
      rows += copyRows(dumpFile(source, name), name, containerId, transaction.in(db.columnFamily(name)));
    }
    return rows;
  });
}

function hasContent(file: string): boolean {
  try {
    const found = fs.statSync(file, { throwIfNoEntry: false });
    if (found && !found.isFile()) throw invalid(`${file} is not a file`);
    return found !== undefined && found.size > 0;
  } catch (error) {
    throw asIoError(error, `reading ${file}`);
  }
}

function copyRows(file: string, name: TableName, containerId: bigint, table: RawTransaction): number {
  using reader = new SstReader(file);
  const refusal = (reason: string): ShaleError => invalid(`${file} is not of container ${containerId}: ${reason}`);
  if ([...reader.rangeTombstones()].length > 0) throw refusal('it deletes a range');
  let rows = 0;
  let previous: Buffer | undefined;
  for (const entry of reader.entries()) {
    const fault = previous?.equals(entry.key) ? 'is there twice' : faultOf(entry, name, containerId);
    if (fault) throw refusal(`the key ${JSON.stringify(datanodeDatabase.tables[name].keyToText(entry.key))} ${fault}`);
    table.put(entry.key, entry.value);
    previous = entry.key;
    rows++;
  }
  return rows;
}

/** Returns the reason why an entry of a dump cannot be imported, or undefined if it can. */
function faultOf({ key, value, kind }: SstEntry, name: TableName, containerId: bigint): string | undefined {
  if (kind !== 'put') return `has a ${kind}, not a value`;
  const table = datanodeDatabase.tables[name];
  try {
    if (table.key.decode(key)[0] !== containerId) return "is another container's";
    const content = table.value.decode(value) as { blockID?: { containerID: bigint }; containerID?: bigint };
    const named = (content.blockID ?? content).containerID ?? containerId;
    return named === containerId ? undefined : `has a value that names container ${named}`;
  } catch (error) {
    return `cannot be read: ${reasonOf(error)}`;
  }
}
