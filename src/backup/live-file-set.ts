// Copies an open database as it is at one sequence, for a checkpoint or a backup. The copy has no WAL to replay. It
// consists of the SSTs and blob files that were live at that sequence, with a new MANIFEST, CURRENT and OPTIONS file.
// 1. Every family is flushed, so that the SSTs hold all writes made before the call.
// 2. As that flush completes, and before any other change, a LiveFileSet retains each family's SSTs and copies the
//    version. Compactions go on, but cannot delete a retained SST.
// 3. The new files are written from the copied version.
// 4. Each data file is handed to the destination: a checkpoint links it, and a backup copies it. Then the SSTs are
//    released.
//
// Steps 1 to 3 run as one exclusive operation of the engine, so no family is created or dropped during them.
//
// A database that is read-only, or has stopped on an error, cannot flush. Its memtables are then retained too, and step
// 3 writes them as SSTs of the copy alone. A read-only database cannot keep its writer from deleting an SST, so step 4
// may fail with CONFLICT.

import { runJob } from '../compaction/run-job.js';
import type { Engine } from '../engine/engine.js';
import type { Copier } from '../fs/copier.js';
import { blobPath, locateSst, optionsPath, walPath } from '../fs/file-names.js';
import { writeSyncedFile } from '../fs/files.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { ALL_KEYS, nextEpoch } from '../manifest/levels.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import { Version } from '../manifest/version.js';
import type { BlobRecord } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import type { Family } from '../state/family.js';
import type { SstSet } from '../state/read-view.js';
import type { Store } from '../state/store.js';
import { assert } from '../util/assert.js';
import { ShaleError, systemCode } from '../util/errors.js';
import { portableOptions } from './portable-options.js';

/** An SST or a blob file in the database's directory. */
export interface DataFile {
  readonly path: string;
  readonly size: number;
  /** The version's record of the file. No other file ever has the same object, so it can key a cache. */
  readonly identity: object;
}

interface RetainedFamily {
  readonly family: Family;
  readonly ssts: SstSet;
  /** The memtables that could not be flushed, newest first. There are none after a successful flush. */
  readonly memtables: readonly Memtable[];
}

/** The place that a copy goes to: a checkpoint's staging directory, or a new backup. */
export interface Destination {
  /** Returns an empty directory for the new MANIFEST, CURRENT and OPTIONS file. */
  prepare(): string | Promise<string>;
  /** Links or copies one data file. The next call comes only after this one has resolved. */
  addFile(file: DataFile): Promise<void>;
}

/**
 * Copies the database with every write made before the call, and returns the copy's last sequence. The caller must pass
 * the promise to `engine.track`, so that `close` waits for it.
 */
export async function copyLiveFiles(engine: Engine, copier: Copier, destination: Destination): Promise<number> {
  let retained: LiveFileSet | undefined;
  try {
    // During an exclusive operation the families and their options do not change, nor do a read-only database's
    // memtables.
    const fileSet = await engine.exclusively(async () => {
      engine.checkDirectory();
      const directory = await destination.prepare();
      retained = await pinLiveFiles(engine);
      await retained.writeMetadata(directory, copier);
      return retained;
    });
    await fileSet.eachDataFile(copier, (file) => destination.addFile(file));
    return fileSet.sequence;
  } finally {
    retained?.release();
  }
}

async function pinLiveFiles(engine: Engine): Promise<LiveFileSet> {
  const { store, writer, flusher, background } = engine;
  let fileSet: LiveFileSet | undefined;
  // A failure of the drain or the flush stops writes, and is reported that way. The copy goes on, because every
  // acknowledged write is still in the memtables.
  await writer.drain()?.catch(() => undefined);
  if (!store.settings.readOnly && !store.failure) {
    const { lastSequence } = store;
    const flushing = background.waitFor((done) =>
      flusher.flush(store.families.values(), (error) => {
        if (!error) fileSet = new LiveFileSet(engine, lastSequence);
        done(error);
      }),
    );
    await flushing.catch(() => undefined);
  }
  return fileSet ?? new LiveFileSet(engine, undefined);
}

class LiveFileSet {
  readonly sequence: number;
  readonly #engine: Engine;
  readonly #version: Version;
  readonly #numbers: FileNumbers;
  readonly #retained: readonly RetainedFamily[];
  #isReleased = false;

  /**
   * Retains the live files. `flushed` is the last sequence of a flush that has just completed. If it is undefined, the
   * memtables are retained as well.
   */
  constructor(engine: Engine, flushed: number | undefined) {
    const { version, families, numbers, lastSequence } = engine.store;
    this.sequence = Math.max(flushed ?? lastSequence, version.lastSequence);
    this.#engine = engine;
    this.#version = Version.from(version.snapshot(), version.isLevelDb);
    this.#numbers = FileNumbers.startingAt(Math.max(numbers.next, version.nextFileNumber));
    this.#retained = [...families.values()].map((family) => {
      const memtables =
        flushed === undefined ? [family.active, ...family.immutable].filter(({ size }) => size > 0) : [];
      for (const memtable of memtables) memtable.retain();
      return { family, ssts: family.ssts.retain(), memtables };
    });
  }

  /** Writes everything but the existing data files into an empty directory, durably. */
  async writeMetadata(directory: string, copier: Copier): Promise<void> {
    const { store, optionsFile } = this.#engine;
    const { fs } = store.environment;
    for (const retained of this.#retained)
      if (retained.memtables.length > 0) await this.#flushMemtables(retained, directory, copier);
    if (!this.#version.isLevelDb) {
      const file = optionsPath(directory, this.#numbers.take());
      const options = optionsFile.configuration.render(this.#retained.map(({ family }) => family));
      writeSyncedFile(fs, file, portableOptions(file, options));
    }
    const logNumber = this.#numbers.take();
    for (const { family } of this.#retained) {
      this.#version.apply({ family: family.id, logNumber, lastSequence: this.sequence });
    }
    if (store.settings.keepsLastWal) writeSyncedFile(fs, walPath(directory, logNumber), new Uint8Array());
    const manifest = new ManifestWriter(fs, directory, this.#version, this.#numbers);
    manifest.roll();
    manifest.close();
  }

  /** Passes each data file to `take`, one at a time. */
  async eachDataFile(copier: Copier, addFile: (file: DataFile) => Promise<void>): Promise<void> {
    const { store } = this.#engine;
    const { directory } = store.settings;
    const files = this.#retained.flatMap(({ family, ssts }): DataFile[] => {
      const blobs = this.#version.families.get(family.id)?.blobFiles ?? [];
      return [
        ...ssts.levels.flat().map((sst) => ({
          ...locate(store, locateSst(store.environment.fs, directory, sst.number)),
          identity: sst,
        })),
        ...Array.from(blobs, ([number, records]) => ({
          ...locate(store, blobPath(directory, number)),
          identity: records[0] as BlobRecord,
        })),
      ];
    });
    copier.totalBytes = files.reduce((sum, { size }) => sum + size, 0);
    for (const file of files) {
      assert(!this.#isReleased, 'a data file is copied while it is retained');
      await addFile(file).catch((error) => {
        if (systemCode(error) === 'ENOENT') locate(store, file.path);
        throw error;
      });
    }
  }

  /** Releases the retained SSTs and memtables, so that they can be deleted or freed. It must be called exactly once. */
  release(): void {
    assert(!this.#isReleased, 'a set of live files is released once');
    this.#isReleased = true;
    for (const { ssts, memtables } of this.#retained) {
      ssts.release();
      for (const memtable of memtables) memtable.release();
    }
  }

  /**
   * Writes a family's memtables as an SST of the copy, on this thread. Copying the WALs would not do: the directory's
   * writer may have deleted them, or a failure may have damaged them.
   */
  async #flushMemtables({ family, ssts, memtables }: RetainedFamily, directory: string, copier: Copier): Promise<void> {
    const { environment, arena, settings } = this.#engine.store;
    const pins = memtables.map((memtable) => memtable.pinForFlush());
    const job = {
      directory,
      family: family.describe(),
      walDirectory: directory,
      logNumber: 0,
      time: Math.floor(environment.now() / 1000),
      fileNumbers: this.#numbers.memory,
      stop: new Int32Array(1),
      snapshots: [],
      flush: {
        memory: arena.memory,
        memtables: pins.map(({ immutable }) => immutable),
        sstNumber: this.#numbers.take(),
      },
      runs: [],
      olderRanges: [ALL_KEYS],
      grandparents: [],
      targetSize: Number.POSITIVE_INFINITY,
    };
    const steps = runJob(environment.fs, job, family.rules);
    try {
      let step = steps.next();
      for (; !step.done; step = steps.next()) await copier.pause().catch((error) => steps.throw(error));
      for (const { sst } of step.value) {
        if (sst.largestSequence > this.sequence) {
          throw new ShaleError('IO', `${settings.directory} holds part of a failed batch in memory: open it again`);
        }
        const added = [{ level: 0, sst: { ...sst, epoch: nextEpoch(ssts.levels) } }];
        this.#version.apply({ family: family.id, added });
      }
    } finally {
      for (const pinned of pins) pinned.unpin();
    }
  }
}

/** Returns a data file's path and size. If it is missing, throws the error that explains why. */
function locate({ environment, settings }: Store, path: string): Omit<DataFile, 'identity'> {
  const status = environment.fs.status(path);
  if (status) return { path, size: status.size };
  if (!settings.readOnly) throw new ShaleError('CORRUPTION', `${path} is missing, though the MANIFEST lists it`);
  throw new ShaleError('CONFLICT', `${path} was deleted by the database's writer: catchUp(), and try again`);
}
