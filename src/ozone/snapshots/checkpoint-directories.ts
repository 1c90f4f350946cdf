// Manages the snapshots' directories, which lie beside om.db:
//
//   db.snapshots/checkpointState/om.db-<id>/         the snapshot's checkpoint
//   db.snapshots/checkpointState/om.db-<id>.pending  an empty marker file
//
// A directory cannot be created or removed atomically with its row in `snapshotInfoTable`, so a marker exists while the
// two may disagree. After a crash, a marked directory is removed if it has no row. An unmarked directory is never
// removed, because it may belong to another copy of the database.

import fs from 'node:fs/promises';
import path from 'node:path';
import type { Database } from '../../index.js';
import { asIoError, checkDirectoryOwned, ignoring, syncDirectory } from '../util/files.js';

const MARKER = /^om\.db-([0-9a-f-]{36})\.pending$/;

export class CheckpointDirectories {
  /** The ids of the snapshots that have a marker file. */
  readonly marked = new Set<string>();
  readonly #root: string;
  readonly #om: Database;

  /** `directory` is the directory that contains `om.db`. */
  constructor(directory: string, om: Database) {
    this.#om = om;
    this.#root = path.join(directory, 'db.snapshots', 'checkpointState');
  }

  pathOf(id: string): string {
    return path.join(this.#root, `om.db-${id}`);
  }

  exists(id: string): Promise<boolean> {
    return this.#withIoErrors(async () => (await fs.stat(this.pathOf(id)).catch(ignoring('ENOENT'))) !== undefined);
  }

  /** Creates a snapshot's marker, durably. Call it before creating the snapshot's directory or deleting its row. */
  mark(id: string): Promise<void> {
    return this.#withIoErrors(async () => {
      checkDirectoryOwned(this.#om);
      this.marked.add(id);
      const created = await fs.mkdir(this.#root, { recursive: true });
      await fs.writeFile(`${this.pathOf(id)}.pending`, '');
      for (const up of created ? ['.', '..', '../..'] : ['.']) await syncDirectory(path.join(this.#root, up));
    });
  }

  /**
   * Removes a snapshot's marker, and first its directory unless it has a row. The row's fate must be durable by now.
   */
  settle(id: string, hasRow: boolean): Promise<void> {
    return this.#withIoErrors(async () => {
      checkDirectoryOwned(this.#om);
      const directory = this.pathOf(id);
      if (!hasRow) {
        for (const doomed of [directory, `${directory}.tmp`]) await fs.rm(doomed, { recursive: true, force: true });
        await syncDirectory(this.#root);
      }
      await fs.rm(`${directory}.pending`, { force: true });
      this.marked.delete(id);
    });
  }

  /** Adds the markers that a crash left on disk to `marked`. */
  findMarked(): Promise<void> {
    return this.#withIoErrors(async () => {
      const names = (await fs.readdir(this.#root).catch(ignoring('ENOENT'))) ?? [];
      for (const id of names.flatMap((name) => MARKER.exec(name)?.[1] ?? [])) this.marked.add(id);
    });
  }

  #withIoErrors<Result>(work: () => Promise<Result>): Promise<Result> {
    return work().catch((error) => Promise.reject(asIoError(error, `keeping snapshots in ${this.#root}`)));
  }
}
