// ofs://authority/volume/bucket/key, where the scheme and the authority may be left out.

import { createHash } from 'node:crypto';
import { OzoneError } from '../protocol/errors.js';
import { checkString, invalid } from '../util/checks.js';

/** What a path means depends on who asks. */
export interface PathContext {
  /** Relative paths start from `/user/<user>`, and `/tmp` is this user's bucket. */
  readonly user: string;
  /** Whether `/tmp` is the one bucket `/tmp/tmp` instead. */
  readonly sharesTmp?: boolean | undefined;
}

export const SNAPSHOTS = '.snapshot';
const TMP = 'tmp';
const URI = /^(?:([a-z][a-z\d+.-]*):(?=\/))(?:\/\/([^/]*))?(.*)$/is;

/** Splits off `ofs://authority`. Nothing is decoded: as in Hadoop, `%` and spaces are plain characters. */
export function splitUri(text: string): { scheme: string | undefined; authority: string; rest: string } {
  const [, scheme, authority = '', rest = text] = URI.exec(text) ?? [];
  return { scheme: scheme?.toLowerCase(), authority, rest: scheme ? rest || '/' : rest };
}

/** A path of the rooted file system, and the volume, bucket and key that it names. */
export class OfsPath {
  /** The host or service id; empty if the path had none. */
  readonly authority: string;
  /** The names from the root down, with `.` and `..` resolved. */
  readonly names: readonly string[];
  /** `tmp` under that mount, and otherwise empty. */
  readonly mount: string;
  /** Empty for the root. */
  readonly volume: string;
  /** Empty for the root and a volume. */
  readonly bucket: string;
  /** Empty down to a bucket. It keeps a final slash. */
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

  /** Refuses another scheme, a name with `:`, and a path that climbs above the root. */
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

  /** The last name; empty for the root. */
  get name(): string {
    return this.names.at(-1) ?? '';
  }

  /** The root is its own parent. */
  get parent(): OfsPath {
    return new OfsPath(this.authority, this.names.slice(0, -1), this.#context);
  }

  /** @internal Without a final slash. */
  get text(): string {
    return `${this.authority && `ofs://${this.authority}`}/${this.names.join('/')}`;
  }

  /** @internal As a request names it. */
  get at(): { volume: string; bucket: string; key: string } {
    return { volume: this.volume, bucket: this.bucket, key: this.key.replace(/\/$/, '') };
  }

  /** @internal The names are not checked. */
  child(...names: string[]): OfsPath {
    return new OfsPath(this.authority, [...this.names, ...names], this.#context);
  }

  /** @internal The path of its bucket. */
  get bucketPath(): OfsPath {
    return new OfsPath(this.authority, this.names.slice(0, this.mount ? 1 : 2), this.#context);
  }

  /** @internal Whether `other` is this path or lies beneath it. */
  contains(other: OfsPath): boolean {
    return this.names.every((name, at) => name === other.names[at]);
  }

  /** As Ozone prints it: a volume or a bucket ends with a slash. */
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

/** Whether a path can hold this name. A key of a LEGACY bucket may have any. */
export const isReachable = (name: string): boolean => !/^\.{0,2}$|[:/]/.test(name);
