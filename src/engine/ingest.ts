// Ingestion adds SSTs that were written outside the database. It runs as an exclusive operation of the engine:
// 1. Every family is flushed.
// 2. Each file is copied into the directory under a new number, and the copy is read through and checked. Writes go on
//    meanwhile.
// 3. Writes are held, and every family is flushed again. Each file gets one new sequence, after all earlier writes.
// 4. The background scheduler records the files in one MANIFEST edit, after that flush. Only then do reads see them and
//    writes go on.
//
// The files are not rewritten. Their entries keep sequence 0, and the MANIFEST gives the sequence that reads use. They
// go to level 0, from where compaction moves them down unchanged if nothing overlaps.
//
// An ingestion is in no WAL. Because of the flush in step 3, a crash cannot keep it and lose an earlier write. Because
// of the single edit, it keeps all the files or none.

import { type InternalKey, isExclusiveBound } from '../format/internal-key.js';
import { comparatorName } from '../format/key-order.js';
import { Copier } from '../fs/copier.js';
import { sstPath } from '../fs/file-names.js';
import { tryToRemove } from '../fs/files.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { describeSstInSlices, type SstDescription } from '../sst/describe-sst.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { assert } from '../util/assert.js';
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
    // This flush puts earlier writes in SSTs with lower numbers than the new files. A repair has only those numbers to
    // order them by.
    await engine.background.waitFor((done) => engine.flusher.flush(store.families.values(), done));
    const copier = new Copier(store.environment, operation);
    copier.totalBytes = paths.reduce((sum, path) => sum + sizeOf(store, path), 0);
    const numbers = paths.map(() => store.numbers.take());
    const ssts: SstMeta[] = [];
    try {
      for (const [position, path] of paths.entries()) {
        const number = numbers[position] as number;
        // The file is copied, not linked, or whoever has the original could change one of our SSTs.
        await copier.copy(path, sstPath(directory, number));
        ssts.push({ ...(await describe(store, family, path, number, copier)), number });
      }
      fs.syncDirectory(directory);
      if (store.failure) throw store.refusal(store.failure);
    } catch (error) {
      for (const number of numbers) tryToRemove(fs, sstPath(directory, number));
      throw error;
    }
    if (ssts.length > 0) await install(engine, family, ssts);
  });
}

export function checkIngests({ version, settings }: Store, family: Family): void {
  if (version.isLevelDb) throw notSupported(`${settings.directory} is LevelDB's, which cannot ingest tables`);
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

/** Checks a copied file and returns its metadata. Errors name the original, which is the file that the caller knows. */
async function describe(
  { environment, settings }: Store,
  family: Family,
  original: string,
  number: number,
  copier: Copier,
): Promise<Omit<SstMeta, 'number'>> {
  const copied = sstPath(settings.directory, number);
  let description: SstDescription;
  try {
    description = await describeSstInSlices(environment.fs, copied, () => copier.pause());
  } catch (error) {
    const { code, message, cause } = asShaleError(error, 'IO', `reading ${copied}`);
    throw new ShaleError(code, message.split(copied).join(original), { cause });
  }
  const { sst, comparator, isExternal } = description;
  if (!isExternal || sst.largestSequence !== 0) {
    throw invalidArgument(`${original} is a database's own table. Only one from an SST writer can be ingested`);
  }
  const expected = comparatorName(family.settings.order);
  if (comparator !== expected) {
    throw invalidArgument(
      `${original} is sorted by ${JSON.stringify(comparator)}, and the column family by ${expected}`,
    );
  }
  return sst;
}

/** Gives the files their sequences and has them recorded: steps 3 and 4 above. */
function install(engine: Engine, family: Family, external: readonly SstMeta[]): Promise<void> {
  const { store, writer, background } = engine;
  // Commit the queued writes first. A transaction among them was checked against the keys as they are before the
  // ingestion.
  writer.commitDespiteStall();
  const ssts = external.map((sst, position) => atSequence(sst, store.lastSequence + 1 + position));
  const lastSequence = store.lastSequence + ssts.length;
  // Callers may take a snapshot after the scheduler has added the SSTs but before this thread sees them. This snapshot
  // stands in for those, so that compactions keep what they would read.
  const snapshot = store.snapshots.take(store.lastSequence);
  engine.flusher.flush(store.families.values());
  const release = writer.pause(family.id);
  return background.waitFor((done) =>
    background.request({ type: 'ingest', family: family.id, ssts, lastSequence }, (error) => {
      if (!error) {
        assert(store.lastSequence === snapshot.sequence, 'no write takes a sequence while an ingestion is recorded');
        store.lastSequence = lastSequence;
      }
      snapshot.release();
      release();
      done(error);
    }),
  );
}

function atSequence(sst: SstMeta, sequence: number): SstMeta {
  const at = (key: InternalKey): InternalKey => (isExclusiveBound(key) ? key : { ...key, sequence });
  return {
    ...sst,
    smallest: at(sst.smallest),
    largest: at(sst.largest),
    smallestSequence: sequence,
    largestSequence: sequence,
  };
}
