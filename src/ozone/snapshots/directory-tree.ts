import { DirectoryInfo } from '../messages/om-keys.js';
import { idText } from '../namespace/rows.js';
import { type BucketRows, type OmDatabase, splitEntryKey } from './bucket-rows.js';
import type { ChangedRow } from './changed-rows.js';

/**
 * The directories of one bucket, indexed by object id, for turning a row's parent id into a path. A recursive delete
 * leaves the rows beneath the directory for the purge, so a row is in the tree only if its parents lead to the bucket.
 */
export class DirectoryTree {
  readonly #bucket: BucketRows;
  /** Returns the key of a directory's row in `directoryTable`, given the directory's id. */
  readonly #keyOf: (id: string) => string | undefined;
  readonly #paths = new Map<string, string | undefined>();

  constructor(bucket: BucketRows, keyOf: (id: string) => string | undefined) {
    this.#bucket = bucket;
    this.#keyOf = keyOf;
    this.#paths.set(bucket.id, '');
  }

  static async read(db: OmDatabase, bucket: BucketRows): Promise<DirectoryTree> {
    const keys = new Map<string, string>();
    for await (const [key, { objectID }] of db.tables.directoryTable.entries({ prefix: bucket.byId })) {
      keys.set(idText(objectID), key);
    }
    return new DirectoryTree(bucket, (id) => keys.get(id));
  }

  /** Returns the tree that results from these changes to `directoryTable`. This tree is not modified. */
  changedBy(changes: readonly ChangedRow[]): DirectoryTree {
    if (changes.length === 0) return this;
    const keys = new Map<string, string | undefined>();
    const idIn = (value: Buffer): string => idText(DirectoryInfo.decode(value).objectID);
    for (const { before } of changes) if (before) keys.set(idIn(before), undefined);
    for (const { key, after } of changes) if (after) keys.set(idIn(after), key.toString());
    return new DirectoryTree(this.#bucket, (id) => (keys.has(id) ? keys.get(id) : this.#keyOf(id)));
  }

  /** Returns a directory's path with a final slash, '' for the bucket itself, or undefined if it is not in the tree. */
  pathOf(id: string): string | undefined {
    const trail: [id: string, name: string][] = [];
    let current = id;
    while (!this.#paths.has(current)) {
      // Mark the directory as unreachable before visiting its parent, so that a cycle in damaged rows ends the loop.
      this.#paths.set(current, undefined);
      const key = this.#keyOf(current);
      if (key === undefined) break;
      const { parent, name } = splitEntryKey(this.#bucket, key);
      trail.push([current, name]);
      current = parent;
    }
    let path = this.#paths.get(current);
    if (path === undefined) return undefined;
    for (const [below, name] of trail.reverse()) {
      path += `${name}/`;
      this.#paths.set(below, path);
    }
    return path;
  }
}
