// An image is a database at one sequence, without logs: the tables that it had then, and a few new files that make a
// database of them. Checkpoints link those tables, and backups copy them.

import { runJob } from '../compaction/run-job.js';
import type { Engine } from '../engine/engine.js';
import type { Copier } from '../fs/copier.js';
import { blobPath, locateSst, optionsPath, walPath } from '../fs/file-names.js';
import { writeSyncedFile } from '../fs/files.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { nextEpoch } from '../manifest/levels.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import { Version } from '../manifest/version.js';
import type { BlobRecord } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import type { Family } from '../state/family.js';
import type { SstSet } from '../state/read-view.js';
import type { Store } from '../state/store.js';
import { ShaleError, systemCode } from '../util/errors.js';
import { portableOptions } from './portable-options.js';

/** A table or a blob file, in the database's directory. */
export interface DataFile {
  readonly path: string;
  readonly size: number;
  /** What the catalog has for it. No other file ever has the same object. */
  readonly identity: object;
}

interface RetainedFamily {
  readonly family: Family;
  readonly ssts: SstSet;
  /** What no flush could take, newest first. */
  readonly memtables: readonly Memtable[];
}

export interface Destination {
  /** Returns an empty directory for the new files. */
  prepare(): string | Promise<string>;
  addFile(file: DataFile): Promise<void>;
}

/** Copies an image that has every write made before the call, and returns its sequence. The caller tracks the work. */
export async function copyLiveFiles(engine: Engine, copier: Copier, destination: Destination): Promise<number> {
  let held: LiveFileSet | undefined;
  try {
    // Meanwhile the families, their options and the memtables of a read-only handle stand still.
    const fileSet = await engine.exclusively(async () => {
      engine.checkDirectory();
      const directory = await destination.prepare();
      held = await pinLiveFiles(engine);
      await held.writeMetadata(directory, copier);
      return held;
    });
    await fileSet.eachDataFile(copier, (file) => destination.addFile(file));
    return fileSet.sequence;
  } finally {
    held?.release();
  }
}

async function pinLiveFiles(engine: Engine): Promise<LiveFileSet> {
  const { store, writer, flusher, background } = engine;
  let fileSet: LiveFileSet | undefined;
  // A failure here stops writes and is reported as that. What was acknowledged is still in memory.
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
  readonly #held: readonly RetainedFamily[];

  /** `flushed` is the sequence of a flush that has just ended. Without one, the memtables are part of the image. */
  constructor(engine: Engine, flushed: number | undefined) {
    const { version, families, numbers, lastSequence } = engine.store;
    this.sequence = Math.max(flushed ?? lastSequence, version.lastSequence);
    this.#engine = engine;
    this.#version = Version.from(version.snapshot(), version.isLevelDb);
    this.#numbers = FileNumbers.startingAt(Math.max(numbers.next, version.nextFileNumber));
    this.#held = [...families.values()].map((family) => {
      const memtables =
        flushed === undefined ? [family.active, ...family.immutable].filter(({ size }) => size > 0) : [];
      for (const memtable of memtables) memtable.retain();
      return { family, ssts: family.ssts.retain(), memtables };
    });
  }

  /** Writes all but the data files into an empty directory, durably. */
  async writeMetadata(directory: string, copier: Copier): Promise<void> {
    const { store, optionsFile } = this.#engine;
    const { fs } = store.environment;
    for (const held of this.#held) if (held.memtables.length > 0) await this.#flushMemtables(held, directory, copier);
    if (!this.#version.isLevelDb) {
      const file = optionsPath(directory, this.#numbers.take());
      const options = optionsFile.configuration.render(this.#held.map(({ family }) => family));
      writeSyncedFile(fs, file, portableOptions(file, options));
    }
    const logNumber = this.#numbers.take();
    for (const { family } of this.#held) {
      this.#version.apply({ family: family.id, logNumber, lastSequence: this.sequence });
    }
    if (store.settings.keepsLastWal) writeSyncedFile(fs, walPath(directory, logNumber), new Uint8Array());
    const manifest = new ManifestWriter(fs, directory, this.#version, this.#numbers);
    manifest.roll();
    manifest.close();
  }

  /** Gives each data file to `take`, one at a time. */
  async eachDataFile(copier: Copier, addFile: (file: DataFile) => Promise<void>): Promise<void> {
    const { store } = this.#engine;
    const { directory } = store.settings;
    const files = this.#held.flatMap(({ family, ssts }): DataFile[] => {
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
      await addFile(file).catch((error) => {
        if (systemCode(error) === 'ENOENT') locate(store, file.path);
        throw error;
      });
    }
  }

  /** Lets compactions delete its tables. */
  release(): void {
    for (const { ssts, memtables } of this.#held) {
      ssts.release();
      for (const memtable of memtables) memtable.release();
    }
  }

  /** Makes a table of memtables. The logs would not do: a writer may have deleted them, or a failure damaged them. */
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
      olderRanges: [{}],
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

function locate({ environment, settings }: Store, path: string): Omit<DataFile, 'identity'> {
  const status = environment.fs.status(path);
  if (status) return { path, size: status.size };
  if (!settings.readOnly) throw new ShaleError('CORRUPTION', `${path} is missing, though the MANIFEST lists it`);
  throw new ShaleError('CONFLICT', `${path} was deleted by the database's writer: catchUp(), and try again`);
}
