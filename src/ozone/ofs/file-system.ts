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

/** The options of `list`. */
export interface ListOptions {
  /** All that lies beneath, depth first. */
  readonly recursive?: boolean | undefined;
  /** Hears of each directory whose contents are left out, and of each key that no path can name. */
  readonly onSkipped?: ((error: OzoneError) => void) | undefined;
}

/** The options of `create` and `write`. */
export interface CreateOptions {
  /** With `false`, an existing file is refused. Otherwise it stays as it is until the new one is whole. */
  readonly overwrite?: boolean | undefined;
  /** With `false`, a missing directory, bucket or volume is refused. Otherwise it is made. */
  readonly parents?: boolean | undefined;
}

/** Ozone's rooted file system, as one user sees it. A path is `ofs://service/volume/bucket/key`, or the same from `/`. */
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

  /** Whom it acts for. */
  get user(): User {
    return this.#syncing.user;
  }

  /** The volume, bucket and key that a path names. It need not exist. */
  resolve(path: string): OfsPath {
    const sharesTmp = this.#settings.get('ozone.om.enable.ofs.shared.tmp.dir');
    const resolved = OfsPath.parse(path, { user: this.user.name, sharesTmp });
    const { scheme } = splitUri(this.#settings.get('fs.defaultFS'));
    if (scheme === 'ofs' || splitUri(path).scheme) return resolved;
    throw invalid(`${path} is on the file system that fs.defaultFS names, which is not ofs: begin it with ofs://`);
  }

  /** @internal The whole URI, with the service of `fs.defaultFS` if the path has none. */
  qualify(path: string): string {
    const { authority, names } = this.resolve(path);
    return `ofs://${authority || splitUri(this.#settings.get('fs.defaultFS')).authority}/${names.join('/')}`;
  }

  /** @internal `/volume/bucket/key`, with links between buckets and the `/tmp` mount resolved. */
  async realPath(path: string): Promise<string> {
    return realPath(this.#tree, this.resolve(path));
  }

  /** Rejects with `FILE_NOT_FOUND` if there is none. */
  async stat(path: string): Promise<PathStatus> {
    return this.#tree.stat(this.resolve(path));
  }

  /** As `stat`, but undefined if there is none. */
  async find(path: string): Promise<PathStatus | undefined> {
    return this.#tree.find(this.resolve(path));
  }

  /** What a directory holds, in order of name and read page by page. A file lists as itself. */
  async *list(path: string, options: ListOptions = {}): AsyncGenerator<PathStatus> {
    const { onSkipped = () => {}, ...switches } = options;
    if (typeof onSkipped !== 'function') throw mustBe('onSkipped', 'a function', onSkipped);
    const { recursive } = checkSwitches('list', switches, { recursive: false });
    const top = this.resolve(path);
    yield* recursive ? this.#tree.descendants(top, onSkipped) : this.#tree.children(top, onSkipped);
  }

  /** The paths that match a pattern of `?`, `*`, `[a-c]`, `[^a]` and `{a,b}`, in order. */
  async glob(pattern: string): Promise<PathStatus[]> {
    return glob(this.#tree, pattern, (text) => this.resolve(text));
  }

  /** Adds up a tree: from Recon's tables where it can, and otherwise by listing it. */
  async summary(path: string): Promise<ContentSummary> {
    return summarize(this.#tree, this.resolve(path), this.#recon);
  }

  /** Makes a directory with all that is missing above it, the bucket and the volume included. */
  async mkdirs(path: string): Promise<true> {
    await makeDirectories(this.#tree, this.resolve(path));
    return true;
  }

  /** A stream for a new file, which appears, whole and durable, when the stream finishes. Destroyed, it leaves none. */
  async create(path: string, options: CreateOptions = {}): Promise<Writable> {
    const { overwrite, parents } = checkSwitches('create', options, { overwrite: true, parents: true });
    const file = this.resolve(path);
    checkFileLevel(file);
    await (parents ? makeBucket(this.#tree, file) : this.#tree.bucketOf(file));
    const opened = await this.#syncing.createFile({ ...file.at, overwrite, recursive: parents });
    return this.#contents.writable(this.#syncing, file.at, opened);
  }

  /** Creates a file from text, bytes, or a stream or other iterable of them. */
  async write(
    path: string,
    contents: string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>,
    options?: CreateOptions,
  ): Promise<void> {
    const pieces = typeof contents === 'string' || contents instanceof Uint8Array ? [contents] : contents;
    if (!(Symbol.iterator in Object(pieces) || Symbol.asyncIterator in Object(pieces))) {
      throw mustBe("a file's contents", 'text, bytes or an iterable of them', contents);
    }
    // A stream that fails while the key is being opened has nobody listening yet. It still fails the pipeline.
    const source = 'pipe' in pieces ? (pieces as Readable).on('error', () => {}) : undefined;
    const stream = await this.create(path, options).catch((error) => {
      source?.destroy();
      throw error;
    });
    const closed = new Promise((resolve) => stream.once('close', resolve));
    await pipeline(pieces, stream).finally(() => closed);
  }

  /** A stream of a file's bytes, each of which has passed its checksum. */
  async open(path: string, range?: ReadRange): Promise<Readable> {
    return this.#contents.readable(await this.#lookUp(path), range);
  }

  /** As `open`, as an iterator. */
  async *read(path: string, range?: ReadRange): AsyncGenerator<Buffer> {
    // Through a stream, so that closing the stack closes the file of an iterator that was left halfway.
    yield* await this.open(path, range);
  }

  /** Sets the modification time of a file or a directory, in milliseconds since 1970. */
  async setTime(path: string, time: number): Promise<void> {
    const target = this.resolve(path);
    if (!target.key) throw refusal('NOT_SUPPORTED_OPERATION', target, 'The time of a volume or a bucket cannot be set');
    await this.#tree.bucketOf(target);
    await this.#tree.client.setTimes({ ...target.at, modificationTime: time });
  }

  /** Within one bucket, and into `to` if that is a directory. False if `from` is missing or the name is taken. */
  async rename(from: string, to: string): Promise<boolean> {
    return rename(this.#tree, this.resolve(from), this.resolve(to));
  }

  /** False for the root and for what is missing. Of a link, only the link goes. A volume must be empty. */
  async delete(path: string, options: { readonly recursive?: boolean | undefined } = {}): Promise<boolean> {
    return remove(this.#tree, this.resolve(path), checkSwitches('delete', options, { recursive: false }).recursive);
  }

  /** Gives the new path. Does nothing, and gives undefined, if the trash is off or the path is in it. */
  async moveToTrash(path: string): Promise<string | undefined> {
    return (await moveToTrash(this.#tree, this.#settings, this.resolve(path)))?.text;
  }

  /** Deletes the user's checkpoints that are older than `fs.trash.interval` and makes new ones, or empties the trash. */
  async expunge(options: { readonly immediate?: boolean | undefined } = {}): Promise<void> {
    const { immediate } = checkSwitches('expunge', options, { immediate: false });
    await expunge(this.#tree, this.#settings, this.resolve('ofs:///'), immediate);
  }

  /** Takes a snapshot of a bucket, and gives the path to read it by. Without a name it is named after the time. */
  async createSnapshot(bucket: string, name?: string): Promise<string> {
    const info = await this.#tree.client.createSnapshot({ ...this.#wholeBucket(bucket), name });
    return this.resolve(bucket).child(SNAPSHOTS, info.name).text;
  }

  /** Gives up a bucket's snapshot, so that the blocks that only it holds can be freed. */
  async deleteSnapshot(bucket: string, name: string): Promise<void> {
    await this.#tree.client.deleteSnapshot({ ...this.#wholeBucket(bucket), name });
  }

  /** Gives a bucket's snapshot another name. */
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
