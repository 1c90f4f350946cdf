import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { ShaleError, type Snapshot, SstWriter, type SstWriterOptions } from '../../index.js';
import { invalid } from '../util/checks.js';
import { asIoError, checkDirectory, ignoring, syncDirectory } from '../util/files.js';
import { type DatanodeDatabase, prefixOf } from './container.js';
import { DUMPS, dumpFile, STANDARD_DUMPS } from './dump-files.js';

/** The default SST options of the RocksDB that Ozone bundles, with which Ozone writes its dumps. */
const FORMAT: SstWriterOptions = { compression: 'snappy', checksum: 'crc32c', bloomBitsPerKey: 0, tableFormat: 5 };

/**
 * Exports a container's rows, as they are at the time of the call, and resolves to the number of rows. `directory` must
 * be missing or empty. It appears complete or not at all, because an import treats a missing file as an empty table.
 * Rejects with `NOT_FOUND` if the database has no rows of this container.
 */
export async function exportContainer(db: DatanodeDatabase, containerId: bigint, directory: string): Promise<number> {
  const prefix = prefixOf(db, containerId);
  const target = checkDirectory(directory);
  const staging = path.join(path.dirname(target), `.export-${randomUUID()}`);
  using snapshot = db.snapshot();
  try {
    if (!DUMPS.some((name) => db.hasTable(name) && hasRows(db, name, prefix, snapshot))) {
      throw new ShaleError('NOT_FOUND', `${db.path} has no container ${containerId}`);
    }
    const existed = await checkVacant(target);
    await fs.mkdir(staging, { recursive: true });
    const rows = await writeDumps(db, prefix, snapshot, staging);
    await syncDirectory(staging);
    if (existed) await fs.rmdir(target);
    await fs.rename(staging, target);
    await syncDirectory(path.dirname(target));
    return rows;
  } catch (error) {
    await fs.rm(staging, { recursive: true, force: true }).catch(() => {});
    throw asIoError(error, `exporting container ${containerId} to ${target}`);
  }
}

function hasRows(db: DatanodeDatabase, name: string, prefix: Buffer, snapshot: Snapshot): boolean {
  return [...db.columnFamily(name).keys({ prefix, snapshot, limit: 1 })].length > 0;
}

/** Throws unless the directory is missing or empty, and resolves to whether it exists. */
async function checkVacant(directory: string): Promise<boolean> {
  const names = await fs.readdir(directory).catch(ignoring('ENOENT'));
  if (names?.length) throw invalid(`${directory} is not empty`);
  return names !== undefined;
}

async function writeDumps(
  db: DatanodeDatabase,
  prefix: Buffer,
  snapshot: Snapshot,
  directory: string,
): Promise<number> {
  let rows = 0;
  for (const name of DUMPS) {
    const file = dumpFile(directory, name);
    if (db.hasTable(name) && hasRows(db, name, prefix, snapshot)) {
      using writer = new SstWriter(file, FORMAT);
      for await (const [key, value] of db.columnFamily(name).entries({ prefix, snapshot })) writer.put(key, value);
      rows += writer.finish().entries;
    } else if (STANDARD_DUMPS.includes(name)) {
      await fs.writeFile(file, '');
    }
  }
  return rows;
}
