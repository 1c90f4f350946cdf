// Parses paths of the form ofs://authority/volume/bucket/key. The scheme and the authority are optional.

import { createHash } from 'node:crypto';
import { OzoneError } from '../protocol/errors.js';
import { checkString, invalid } from '../util/checks.js';

/** The facts about the caller on which the meaning of a path depends. */
export interface PathContext {
  /** The user's name. Relative paths start at `/user/<user>`, and `/tmp` is this user's own bucket. */
  readonly user: string;
  /** Whether `/tmp` is instead one bucket that all users share, namely `tmp` in the volume `tmp`. */
  readonly sharesTmp?: boolean | undefined;
}

export const SNAPSHOTS = '.snapshot';
const TMP = 'tmp';
const URI = /^(?:([a-z][a-z\d+.-]*):(?=\/))(?:\/\/([^/]*))?(.*)$/is;

/** Splits a path into its scheme, its authority and the rest. As in Hadoop, `%` and spaces are ordinary characters. */
export function splitUri(text: string): { scheme: string | undefined; authority: string; rest: string } {
  const [, scheme, authority = '', rest = text] = URI.exec(text) ?? [];
  return { scheme: scheme?.toLowerCase(), authority, rest: scheme ? rest || '/' : rest };
}

/** A parsed path of the rooted file system, with the volume, bucket and key that it names. */
export class OfsPath {
  /** The host or service id after `ofs://`. It is empty if the path has none. */
  readonly authority: string;
  /** The path's components from the root down, with `.` and `..` resolved. */
  readonly names: readonly string[];
  /** The mount that the path lies under: `tmp` for `/tmp` and the paths beneath it, and otherwise empty. */
  readonly mount: string;
  /** The name of the path's volume. It is empty for the root. */
  readonly volume: string;
  /** The name of the path's bucket. It is empty for the root and for a volume. */
  readonly bucket: string;
  /** The path within the bucket, with its final slash if it had one. It is empty for the root, a volume or a bucket. */
  readonly key: string;
  readonly #context: PathContext;

  private constructor(authority: string, names: readonly string[], context: PathContext, ending = '') {
    this.authority = authority;
    this.names = names;
    this.#context = context;
    this.volume = names[0] ?? '';
    this.mount = this.volume === TMP ? TMP : '';
    this.bucket = this.mount ? tmpBucket(context) : (names[1] ?? '');
    const key = names.slice(this.mount ? 1 : 2).join('/');
    this.key = key && key + ending;
  }

  /** Parses a path. Throws if its scheme is not `ofs`, if a component contains `:`, or if it climbs above the root. */
  static parse(text: string, context: PathContext): OfsPath {
    if (checkString('a path', text) === '') throw invalid('a path cannot be empty');
    const { scheme = 'ofs', authority, rest } = splitUri(text);
    if (scheme !== 'ofs') throw invalid(`Wrong FS: ${text}, expected: ofs://`);
    const names = rest.startsWith('/') ? [] : ['user', context.user];
    for (const name of rest.split('/')) {
      if (name.includes(':')) throw invalid(`Invalid path ${text}: a name cannot contain ":"`);
      if (name === '..' && names.pop() === undefined) throw invalid(`Invalid path ${text}: it climbs above the root`);
      if (name !== '' && name !== '.' && name !== '..') names.push(name);
    }
    return new OfsPath(authority, names, context, rest.endsWith('/') ? '/' : '');
  }

  /** The path's last component. It is empty for the root. */
  get name(): string {
    return this.names.at(-1) ?? '';
  }

  /** The path of the parent directory. The root is its own parent. */
  get parent(): OfsPath {
    return new OfsPath(this.authority, this.names.slice(0, -1), this.#context);
  }

  /** @internal The path as text, without a final slash. */
  get text(): string {
    return `${this.authority && `ofs://${this.authority}`}/${this.names.join('/')}`;
  }

  /** @internal The path as the arguments of a namespace request. */
  get at(): { volume: string; bucket: string; key: string } {
    return { volume: this.volume, bucket: this.bucket, key: this.key.replace(/\/$/, '') };
  }

  /** @internal Returns the path with these components appended. They are not checked. */
  child(...names: string[]): OfsPath {
    return new OfsPath(this.authority, [...this.names, ...names], this.#context);
  }

  /** @internal The path of the bucket that this path lies in. */
  get bucketPath(): OfsPath {
    return new OfsPath(this.authority, this.names.slice(0, this.mount ? 1 : 2), this.#context);
  }

  /** @internal Returns whether `other` is this path or lies beneath it. */
  contains(other: OfsPath): boolean {
    return this.names.every((name, at) => name === other.names[at]);
  }

  /** Formats the path as Ozone prints it, in which a volume or a bucket ends with a slash. */
  toString(): string {
    const ending = this.names.length > 0 && (this.key === '' || this.key.endsWith('/')) ? '/' : '';
    return this.text + ending;
  }
}

function tmpBucket({ user, sharesTmp }: PathContext): string {
  return sharesTmp ? TMP : createHash('md5').update(user).digest('hex');
}

export function checkFileLevel({ key }: OfsPath): void {
  if (key === '') throw new OzoneError('NOT_A_FILE', 'Cannot create file under root or volume.');
}

export const isInSnapshot = (path: OfsPath): boolean => path.bucketPath.child(SNAPSHOTS).contains(path);

/** Returns whether a name can be a component of a path. The keys of a LEGACY bucket may have names that cannot. */
export const isReachable = (name: string): boolean => !/^\.{0,2}$|[:/]/.test(name);
