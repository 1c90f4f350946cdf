// Adds a backup to a backup directory (see layout.ts), under that directory's lock.
// 1. `prepare` removes what an interrupted writer left, and chooses the next id.
// 2. live-file-set.ts writes the backup's CURRENT, MANIFEST and OPTIONS file into `private/<id>`.
// 3. `addFile` copies each SST and blob file into `shared_checksum`, unless a file of the same number, CRC and size is
//    there. A copy gets its final name only once it is complete and synced.
// 4. `publish` syncs the folders and then writes the meta file, atomically.
//
// A backup exists once its meta file does, and by then every file that it lists is durable under its final name. So a
// crash leaves either a whole backup, or files that the next writer removes.

import path from 'node:path';
import type { Engine } from '../engine/engine.js';
import { Copier, type Digest } from '../fs/copier.js';
import { currentPath } from '../fs/file-names.js';
import { ensureDirectory, removeIfPresent, replaceFile } from '../fs/files.js';
import { HeldDirectory } from '../manifest/directory-guard.js';
import { checkDirectory } from '../options/options.js';
import type { Environment } from '../state/environment.js';
import { assert } from '../util/assert.js';
import { mustBe } from '../util/check.js';
import { invalidArgument, notSupported, ShaleError } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { BackupDirectory, type BackupInfo } from './backup-directory.js';
import {
  MAX_BACKUP_ID,
  META,
  metaPath,
  PRIVATE,
  partialPath,
  privatePath,
  SHARED_BY_CONTENT,
  sharedPath,
} from './layout.js';
import { copyLiveFiles, type DataFile, type Destination } from './live-file-set.js';
import { type BackupFile, formatMeta } from './meta-file.js';

/** The most bytes of metadata that RocksDB allows. */
const MAX_METADATA = 1 << 20;

/** The options of `db.backup`. */
export interface BackupOptions extends LongOperation {
  /**
   * Your own data to store with the backup, of up to 1 MiB, which `listBackups` gives back. A string is stored as
   * UTF-8.
   */
  readonly metadata?: string | Uint8Array | undefined;
}

/**
 * The size and CRC of each data file, by its `identity`. Files never change, so an open database need not read one
 * again to learn its shared name.
 */
const knownDigests = new WeakMap<object, Digest>();

export async function createBackup(engine: Engine, directory: unknown, options?: BackupOptions): Promise<BackupInfo> {
  const { environment } = engine.store;
  const target = checkDirectory('the backup directory', directory);
  checkLongOperation('the backup options', options, ['metadata']);
  const metadata = checkMetadata(options?.metadata);
  engine.store.checkOpen();
  const copier = new Copier(environment, options);
  const backup = new NewBackup(environment, target, copier);
  const copying = copyLiveFiles(engine, copier, backup);
  return engine.track(copying.then((sequence) => backup.publish(sequence, metadata)).finally(() => backup.end()));
}

function checkMetadata(value: unknown): Buffer | undefined {
  if (value === undefined) return undefined;
  const isData = value instanceof Uint8Array || (typeof value === 'string' && value.isWellFormed());
  if (isData && Buffer.byteLength(value) <= MAX_METADATA) return value.length > 0 ? Buffer.from(value) : undefined;
  throw mustBe('metadata', `well-formed text or bytes, of at most ${MAX_METADATA} bytes`, value);
}

class NewBackup implements Destination {
  /** The environment to work in. Once the directory is locked, its file system is the lock's guarded one. */
  #environment: Environment;
  readonly #path: string;
  readonly #copier: Copier;
  readonly #files: BackupFile[] = [];
  /** This field and the next two are set by `prepare`. `#id` returns to 0 once the backup is published. */
  #held: HeldDirectory | undefined;
  #directory!: BackupDirectory;
  #id = 0;
  /**
   * The names of the shared files that were already there, without their tags. A file whose number and size match none
   * of them cannot be shared, so it is copied without first being read for its CRC.
   */
  #candidates = new Set<string>();

  constructor(environment: Environment, directory: string, copier: Copier) {
    this.#environment = environment;
    this.#path = directory;
    this.#copier = copier;
  }

  async prepare(): Promise<string> {
    let { fs } = this.#environment;
    if (fs.status(this.#path)?.isDirectory === false || fs.status(currentPath(this.#path))) {
      throw invalidArgument(`cannot keep backups in ${this.#path}: it is a file or a database`);
    }
    ensureDirectory(fs, this.#path);
    this.#held = await HeldDirectory.lock(fs, this.#path);
    fs = this.#held.fs;
    this.#environment = { ...this.#environment, fs };
    this.#copier.useFileSystem(fs);
    const directory = new BackupDirectory(fs, this.#path);
    this.#directory = directory;
    if (directory.wasInterrupted()) directory.garbageCollect();
    this.#id = Math.max(directory.ids().at(-1) ?? 0, directory.ids(PRIVATE).at(-1) ?? 0) + 1;
    if (this.#id > MAX_BACKUP_ID) throw notSupported(`${this.#path} has used the last id that a backup can have`);
    for (const folder of [META, SHARED_BY_CONTENT, PRIVATE, privatePath(this.#id)]) {
      ensureDirectory(fs, directory.resolve(folder));
    }
    this.#candidates = new Set(directory.list(SHARED_BY_CONTENT).map(withoutTag));
    return directory.resolve(privatePath(this.#id));
  }

  async addFile(file: DataFile): Promise<void> {
    assert(this.#id > 0, 'files are added to a backup that is prepared and not yet published');
    const name = path.basename(file.path);
    const mayBeShared = this.#candidates.has(withoutTag(sharedPath(name, { crc: 0, size: file.size })));
    let digest = knownDigests.get(file.identity) ?? (mayBeShared ? await this.#copier.digest(file.path) : undefined);
    const shared = digest && this.#environment.fs.status(this.#directory.resolve(sharedPath(name, digest)));
    if (digest && shared?.size === digest.size) await this.#copier.advance(digest.size);
    else digest = await this.#copyShared(file, digest);
    knownDigests.set(file.identity, digest);
    this.#files.push({ path: sharedPath(name, digest), ...digest });
  }

  async publish(sequence: number, metadata: Buffer | undefined): Promise<BackupInfo> {
    assert(this.#id > 0, 'a backup is published once, after it was prepared');
    const { fs, now } = this.#environment;
    const [directory, id] = [this.#directory, this.#id];
    for (const name of directory.list(privatePath(id))) {
      const relative = `${privatePath(id)}/${name}`;
      this.#files.push({ path: relative, ...(await this.#copier.digest(directory.resolve(relative))) });
    }
    // An earlier backup that was killed may have made these folders without syncing them.
    for (const folder of [SHARED_BY_CONTENT, PRIVATE, '.']) fs.syncDirectory(directory.resolve(folder));
    const meta = { seconds: Math.floor(now() / 1000), sequence, metadata, files: this.#files };
    const info = directory.describe(id, meta);
    replaceFile(fs, directory.resolve(metaPath(id)), directory.resolve(partialPath(metaPath(id))), formatMeta(meta));
    this.#id = 0;
    return info;
  }

  /** Removes the files of a backup that was not published, and releases the lock. */
  async end(): Promise<void> {
    try {
      if (this.#id > 0) this.#directory.garbageCollect();
    } catch {
      // The caller is told of the first failure, not this one. The next writer collects the garbage again.
    }
    await this.#held?.release();
  }

  async #copyShared(file: DataFile, expected: Digest | undefined): Promise<Digest> {
    const { fs } = this.#environment;
    const name = path.basename(file.path);
    const partial = this.#directory.resolve(partialPath(sharedPath(name, { crc: 0, size: file.size })));
    removeIfPresent(fs, partial);
    const digest = await this.#copier.copy(file.path, partial);
    if (digest.size !== file.size || (expected && digest.crc !== expected.crc)) {
      throw new ShaleError('CORRUPTION', `${file.path} has changed since it was last read, though it never should`);
    }
    fs.rename(partial, this.#directory.resolve(sharedPath(name, digest)));
    return digest;
  }
}

function withoutTag(shared: string): string {
  return path.basename(shared).replace(/_\w+_/, '_');
}
