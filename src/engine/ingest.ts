// Ingestion adds tables that were written elsewhere. Their entries are stored with sequence 0, and the MANIFEST gives
// each file one new sequence. They go to level 0, from where compaction moves them down unchanged if nothing overlaps.

import { type InternalKey, isExclusiveBound } from '../format/internal-key.js';
import { comparatorName } from '../format/key-order.js';
import { Copier } from '../fs/copier.js';
import { tablePath } from '../fs/file-names.js';
import { tryToRemove } from '../fs/files.js';
import type { TableMeta } from '../manifest/version-edit.js';
import { describeTableInSlices, type TableDescription } from '../sst/describe-sst.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { asShaleError, invalidArgument, notSupported, ShaleError } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import type { Engine } from './engine.js';

export async function ingest(
  engine: Engine,
  family: Family,
  paths: readonly string[],
  operation: LongOperation,
): Promise<void> {
  const { store } = engine;
  const { fs } = store.environment;
  const { directory } = store.settings;
  store.checkWritable();
  checkIngests(store, family);
  await engine.exclusively(async () => {
    family.checkLive();
    await engine.writer.drain();
    // Earlier writes then lie in tables with lower numbers, which is all that a repair has to go by.
    await engine.background.awaiting((done) => engine.flusher.flush(store.families.values(), done));
    const copier = new Copier(store.environment, operation);
    copier.totalBytes = paths.reduce((sum, path) => sum + sizeOf(store, path), 0);
    const numbers = paths.map(() => store.numbers.take());
    const tables: TableMeta[] = [];
    try {
      for (const [position, path] of paths.entries()) {
        const number = numbers[position] as number;
        // A link would let whoever has the original change a table of ours.
        await copier.copy(path, tablePath(directory, number));
        tables.push({ ...(await describe(store, family, path, number, copier)), number });
      }
      fs.syncDirectory(directory);
      if (store.failure) throw store.refusal(store.failure);
    } catch (error) {
      for (const number of numbers) tryToRemove(fs, tablePath(directory, number));
      throw error;
    }
    if (tables.length > 0) await install(engine, family, tables);
  });
}

export function checkIngests({ catalog, settings }: Store, family: Family): void {
  if (catalog.isLevelDb) throw notSupported(`${settings.directory} is LevelDB's, which cannot ingest tables`);
  if (family.settings.ttl !== undefined) {
    throw notSupported(`the column family ${JSON.stringify(family.name)} has a ttl, so it cannot ingest tables`);
  }
}

function sizeOf({ environment }: Store, path: string): number {
  const status = environment.fs.status(path);
  if (!status) throw new ShaleError('NOT_FOUND', `${path} does not exist`);
  if (status.isDirectory) throw invalidArgument(`${path} is a directory, not a table`);
  return status.size;
}

/** Checks the copy, since that is what will be read, but names the original. */
async function describe(
  { environment, settings }: Store,
  family: Family,
  original: string,
  number: number,
  copier: Copier,
): Promise<Omit<TableMeta, 'number'>> {
  const copied = tablePath(settings.directory, number);
  let description: TableDescription;
  try {
    description = await describeTableInSlices(environment.fs, copied, () => copier.pause());
  } catch (error) {
    const { code, message, cause } = asShaleError(error, 'IO', `reading ${copied}`);
    throw new ShaleError(code, message.split(copied).join(original), { cause });
  }
  const { table, comparator, isExternal } = description;
  if (!isExternal || table.largestSequence !== 0) {
    throw invalidArgument(`${original} is a database's own table. Only one from an SST writer can be ingested`);
  }
  const expected = comparatorName(family.settings.order);
  if (comparator !== expected) {
    throw invalidArgument(
      `${original} is sorted by ${JSON.stringify(comparator)}, and the column family by ${expected}`,
    );
  }
  return table;
}

/** Writes wait meanwhile, and all before are flushed first, so that a crash leaves a prefix of both together. */
function install(engine: Engine, family: Family, external: readonly TableMeta[]): Promise<void> {
  const { store, writer, background } = engine;
  // A pending transaction was checked against the keys as they are now.
  writer.force();
  const tables = external.map((table, position) => atSequence(table, store.lastSequence + 1 + position));
  const lastSequence = store.lastSequence + tables.length;
  // It stands in for any that callers take before they see the new tables, of which the steward would not know.
  const snapshot = store.snapshots.take(store.lastSequence);
  engine.flusher.flush(store.families.values());
  const release = writer.hold(family.id);
  return background.awaiting((done) =>
    background.request({ type: 'ingest', family: family.id, tables, lastSequence }, (error) => {
      if (!error) store.lastSequence = lastSequence;
      snapshot.release();
      release();
      done(error);
    }),
  );
}

function atSequence(table: TableMeta, sequence: number): TableMeta {
  const at = (key: InternalKey): InternalKey => (isExclusiveBound(key) ? key : { ...key, sequence });
  return {
    ...table,
    smallest: at(table.smallest),
    largest: at(table.largest),
    smallestSequence: sequence,
    largestSequence: sequence,
  };
}
