import type { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Namespace } from '../manager/open-namespace.js';
import type { NamespaceClient } from '../namespace/client.js';
import type { OzoneError } from '../protocol/errors.js';
import type { KeyInfo } from '../protocol/metadata.js';
import type { User } from '../protocol/operations.js';
import type { Settings } from '../settings/settings.js';
import { checkProperties, invalid, mustBe } from '../util/checks.js';
import { makeBucket, makeDirectories, remove, rename } from './changes.js';
import type { Contents, ReadRange } from './contents.js';
import { glob } from './glob.js';
import { checkFileLevel, OfsPath, SNAPSHOTS, splitUri } from './path.js';
import { refusal } from './results.js';
import { type ContentSummary, realPath, summarize, type TotalsSource } from './summary.js';
import { expunge, moveToTrash } from './trash.js';
import { type PathStatus, Tree } from './tree.js';

/** The options of `RootedFileSystem.list`. */
export interface ListOptions {
  /** Whether to list all descendants, depth-first, instead of only the children. The default is false. */
  readonly recursive?: boolean | undefined;
  /** This function is called for each directory that cannot be listed, and for each key that no path can name. */
  readonly onSkipped?: ((error: OzoneError) => void) | undefined;
}

/** The options of `RootedFileSystem.create` and `RootedFileSystem.write`. */
export interface CreateOptions {
  /**
   * Whether an existing file may be replaced, as it may by default. The old file stays until the new one is complete.
   */
  readonly overwrite?: boolean | undefined;
  /** Whether a missing directory, bucket or volume is created, as it is by default. If not, the call is refused. */
  readonly parents?: boolean | undefined;
}

/**
 * Presents volumes, buckets and keys to one user as a single directory tree, following the rules of Ozone's rooted file
 * system (`ofs`). A path is `ofs://service/volume/bucket/key` or `/volume/bucket/key`, and a relative path starts at
 * `/user/<user>`. Refusals are `OzoneError`s; malformed paths and storage failures are `ShaleError`s.
 */
export class RootedFileSystem {
  readonly #tree: Tree;
  readonly #syncing: NamespaceClient;
  readonly #settings: Settings;
  readonly #contents: Contents;
  readonly #recon: TotalsSource | undefined;

  /** @internal */
  constructor(namespace: Namespace, user: User, contents: Contents, recon: TotalsSource | undefined) {
    this.#tree = new Tree(namespace.client({ user }), contents.blockSize);
    this.#syncing = namespace.client({ user, sync: true });
    this.#settings = namespace.settings;
    this.#contents = contents;
    this.#recon = recon;
  }

  /** The user whom this file system acts for. */
  get user(): User {
    return this.#syncing.user;
  }

  /** Parses a path into the volume, bucket and key that it names. The path need not exist. */
  resolve(path: string): OfsPath {
    const sharesTmp = this.#settings.get('ozone.om.enable.ofs.shared.tmp.dir');
    const resolved = OfsPath.parse(path, { user: this.user.name, sharesTmp });
    const { scheme } = splitUri(this.#settings.get('fs.defaultFS'));
    if (scheme === 'ofs' || splitUri(path).scheme) return resolved;
    throw invalid(`${path} is on the file system that fs.defaultFS names, which is not ofs: begin it with ofs://`);
  }

  /** @internal Returns a path's whole URI. If the path names no service, that of `fs.defaultFS` is used. */
  qualify(path: string): string {
    const { authority, names } = this.resolve(path);
    return `ofs://${authority || splitUri(this.#settings.get('fs.defaultFS')).authority}/${names.join('/')}`;
  }

  /** @internal Returns a path as `/volume/bucket/key`, with bucket links and the `/tmp` mount resolved. */
  async realPath(path: string): Promise<string> {
    return realPath(this.#tree, this.resolve(path));
  }

  /** Returns the status of a path. Rejects with `FILE_NOT_FOUND` if the path does not exist. */
  async stat(path: string): Promise<PathStatus> {
    return this.#tree.stat(this.resolve(path));
  }

  /** Returns the status of a path, or undefined if the path does not exist. */
  async find(path: string): Promise<PathStatus | undefined> {
    return this.#tree.find(this.resolve(path));
  }

  /**
   * Lists a directory's children in order of name, reading them page by page. Listing a file yields the file itself.
   */
  async *list(path: string, options: ListOptions = {}): AsyncGenerator<PathStatus> {
    const { onSkipped = () => {}, ...switches } = options;
    if (typeof onSkipped !== 'function') throw mustBe('onSkipped', 'a function', onSkipped);
    const { recursive } = checkSwitches('list', switches, { recursive: false });
    const top = this.resolve(path);
    yield* recursive ? this.#tree.descendants(top, onSkipped) : this.#tree.children(top, onSkipped);
  }

  /**
   * Returns the statuses of the paths that match a pattern, sorted by path. The pattern may use `?`, `*`, `[a-c]`,
   * `[^a]` and `{a,b}`. A pattern that matches nothing is tried as a literal path.
   */
  async glob(pattern: string): Promise<PathStatus[]> {
    return glob(this.#tree, pattern, (text) => this.resolve(text));
  }

  /** Returns the totals and quotas of a path. The totals come from Recon if possible, and otherwise from listing. */
  async summary(path: string): Promise<ContentSummary> {
    return summarize(this.#tree, this.resolve(path), this.#recon);
  }

  /** Creates a directory and all its missing parents, including the bucket and the volume. */
  async mkdirs(path: string): Promise<true> {
    await makeDirectories(this.#tree, this.resolve(path));
    return true;
  }

  /**
   * Returns a stream that writes a new file. The file appears, complete and durable, when the stream finishes. If the
   * stream is destroyed before it has been ended, no file appears.
   */
  async create(path: string, options: CreateOptions = {}): Promise<Writable> {
    const { overwrite, parents } = checkSwitches('create', options, { overwrite: true, parents: true });
    const file = this.resolve(path);
    checkFileLevel(file);
    await (parents ? makeBucket(this.#tree, file) : this.#tree.bucketOf(file));
    const opened = await this.#syncing.createFile({ ...file.at, overwrite, recursive: parents });
    return this.#contents.writable(this.#syncing, file.at, opened);
  }

  /**
   * Writes a whole file from text, bytes, or a stream or other iterable of them. It resolves once the file is durable.
   */
  async write(
    path: string,
    contents: string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>,
    options?: CreateOptions,
  ): Promise<void> {
    const pieces = typeof contents === 'string' || contents instanceof Uint8Array ? [contents] : contents;
    if (!(Symbol.iterator in Object(pieces) || Symbol.asyncIterator in Object(pieces))) {
      throw mustBe("a file's contents", 'text, bytes or an iterable of them', contents);
    }
    // The source may fail while the key is being opened, before `pipeline` listens. This listener keeps that error from
    // being unhandled, and `pipeline` still reports it.
    const source = 'pipe' in pieces ? (pieces as Readable).on('error', () => {}) : undefined;
    const stream = await this.create(path, options).catch((error) => {
      source?.destroy();
      throw error;
    });
    const closed = new Promise((resolve) => stream.once('close', resolve));
    await pipeline(pieces, stream).finally(() => closed);
  }

  /** Returns a stream of a file's bytes, or of a range of them. Every byte has passed its checksum. */
  async open(path: string, range?: ReadRange): Promise<Readable> {
    return this.#contents.readable(await this.#lookUp(path), range);
  }

  /** Reads a file like `open`, but as an async iterator. */
  async *read(path: string, range?: ReadRange): AsyncGenerator<Buffer> {
    // Read through a stream, so that `Ozone.close` can close the file of an iterator that was abandoned halfway.
    yield* await this.open(path, range);
  }

  /** Sets the modification time of a file or a directory, in milliseconds since 1970. */
  async setTime(path: string, time: number): Promise<void> {
    const target = this.resolve(path);
    if (!target.key) throw refusal('NOT_SUPPORTED_OPERATION', target, 'The time of a volume or a bucket cannot be set');
    await this.#tree.bucketOf(target);
    await this.#tree.client.setTimes({ ...target.at, modificationTime: time });
  }

  /**
   * Renames a file or a directory within its bucket. If `to` is a directory, `from` moves into it. Resolves to false if
   * `from` is missing or the new name is taken, and in a `FILE_SYSTEM_OPTIMIZED` bucket also if the new parent is
   * missing or lies beneath `from`.
   */
  async rename(from: string, to: string): Promise<boolean> {
    return rename(this.#tree, this.resolve(from), this.resolve(to));
  }

  /**
   * Deletes a path. Resolves to false if the path is missing or is the root. A directory or bucket that is not empty
   * needs `recursive`. A volume must be empty, and refuses `recursive`. Deleting a link leaves its source alone.
   */
  async delete(path: string, options: { readonly recursive?: boolean | undefined } = {}): Promise<boolean> {
    return remove(this.#tree, this.resolve(path), checkSwitches('delete', options, { recursive: false }).recursive);
  }

  /**
   * Moves a path to the user's trash, and resolves to its new path. If the trash is disabled or the path is already in
   * it, this does nothing and resolves to undefined.
   */
  async moveToTrash(path: string): Promise<string | undefined> {
    return (await moveToTrash(this.#tree, this.#settings, this.resolve(path)))?.text;
  }

  /**
   * Deletes the user's trash checkpoints that are older than `fs.trash.interval`, and turns the current trash into a
   * new checkpoint. With `immediate`, it deletes all checkpoints and the current trash instead.
   */
  async expunge(options: { readonly immediate?: boolean | undefined } = {}): Promise<void> {
    const { immediate } = checkSwitches('expunge', options, { immediate: false });
    await expunge(this.#tree, this.#settings, this.resolve('ofs:///'), immediate);
  }

  /**
   * Takes a snapshot of a bucket, and resolves to the snapshot's path. The default name is made from the current time.
   */
  async createSnapshot(bucket: string, name?: string): Promise<string> {
    const info = await this.#tree.client.createSnapshot({ ...this.#wholeBucket(bucket), name });
    return this.resolve(bucket).child(SNAPSHOTS, info.name).text;
  }

  /** Deletes a bucket's snapshot, so that the blocks that only this snapshot needs can be freed. */
  async deleteSnapshot(bucket: string, name: string): Promise<void> {
    await this.#tree.client.deleteSnapshot({ ...this.#wholeBucket(bucket), name });
  }

  /** Renames a bucket's snapshot. */
  async renameSnapshot(bucket: string, name: string, toName: string): Promise<void> {
    await this.#tree.client.renameSnapshot({ ...this.#wholeBucket(bucket), name, toName });
  }

  #wholeBucket(path: string): { volume: string; bucket: string } {
    const resolved = this.resolve(path);
    if (resolved.bucket && !resolved.key) return { volume: resolved.volume, bucket: resolved.bucket };
    throw refusal('NOT_SUPPORTED_OPERATION', resolved, 'Only a bucket has snapshots');
  }

  async #lookUp(path: string): Promise<KeyInfo> {
    const file = this.resolve(path);
    if (!file.key) throw refusal('NOT_A_FILE', file, 'Is a directory');
    await this.#tree.bucketOf(file);
    return this.#tree.client.lookupFile(file.at);
  }
}

function checkSwitches<Name extends string>(call: string, options: object, defaults: Record<Name, boolean>) {
  const switches = { ...defaults };
  for (const [name, value] of Object.entries(checkProperties(`${call}'s options`, options, Object.keys(defaults)))) {
    if (typeof value === 'boolean') switches[name as Name] = value;
    else if (value !== undefined) throw mustBe(name, 'true or false', value);
  }
  return switches;
}
