// Presents volumes, buckets and keys as one tree of directories and files, for reading.

import type { NamespaceClient } from '../namespace/client.js';
import { OzoneError } from '../protocol/errors.js';
import type { BucketInfo, VolumeInfo } from '../protocol/metadata.js';
import type { FileStatus as KeyStatus } from '../protocol/operations.js';
import { nodeCount, replicatedSize } from '../protocol/replication.js';
import { isReachable, type OfsPath } from './path.js';
import { isMissing, refusal, unless } from './results.js';

/** The status of a path, which may be a file, a directory, a bucket, a volume or the root. */
export interface PathStatus {
  /** The absolute path. It begins with `ofs://authority` if the path that was passed in did. */
  readonly path: string;
  /** The path's last component. It is empty for the root. */
  readonly name: string;
  /** Whether the path is a directory. The root, volumes and buckets are directories. */
  readonly isDirectory: boolean;
  /** The file's length in bytes, or 0 for a directory. */
  readonly size: number;
  /** The file's size with its copies or parity, which is what counts against a quota. */
  readonly replicatedSize: number;
  /** The number of datanodes that the file's replication asks for, or 0 for a directory. Only one copy is stored. */
  readonly replication: number;
  /** The block size of the store, or 0 for a directory. */
  readonly blockSize: number;
  /** The time of the last modification, in milliseconds since 1970. */
  readonly modificationTime: number;
  /** The name of the owner, or of the calling user if no owner is recorded. */
  readonly owner: string;
  /** The group, which is the same as `owner`, because Ozone records no group. */
  readonly group: string;
  /** The permission bits, which are always 0o777 for a directory and 0o666 for a file. Only ACLs control access. */
  readonly permission: number;
}

export type Skip = (error: OzoneError) => void;

/** The size of the first page of a listing that is expected to be short. Each later page is twice as large. */
const SHORT_PAGE = 8;

export class Tree {
  readonly client: NamespaceClient;
  readonly #blockSize: number;

  constructor(client: NamespaceClient, blockSize: number) {
    this.client = client;
    this.#blockSize = blockSize;
  }

  /** Returns the bucket that holds this path's keys, following any links. Refuses an OBJECT_STORE bucket. */
  async bucketOf(path: OfsPath): Promise<BucketInfo> {
    const { volume, bucket } = path;
    return checkLayout(path, await this.client.infoBucket({ volume, bucket, followLinks: true }));
  }

  find(path: OfsPath): Promise<PathStatus | undefined> {
    return unless(isMissing, this.#describe(path));
  }

  async stat(path: OfsPath): Promise<PathStatus> {
    const status = await this.find(path);
    if (status) return status;
    throw refusal('FILE_NOT_FOUND', path, 'No such file or directory');
  }

  /**
   * Yields a directory's children in the byte order of their names, reading them page by page. Children whose names do
   * not begin with `beginning` may be left out.
   */
  children(path: OfsPath, skip: Skip, beginning = ''): AsyncGenerator<PathStatus> {
    // A start key is normalized as a path, which would change the meaning of `.` or `..`.
    if (path.bucket) return this.#keys(path, skip, isReachable(beginning) ? beginning : '');
    return this.#volumesOrBuckets(path, beginning);
  }

  /** Yields all descendants, depth-first. A subdirectory that cannot be listed is yielded without its contents. */
  async *descendants(top: OfsPath, skip: Skip): AsyncGenerator<PathStatus> {
    const levels = [{ path: top, rest: this.children(top, skip) }];
    for (let level = levels.at(-1); level; level = levels.at(-1)) {
      const { value: status } = await level.rest.next().catch((error) => {
        if (levels.length === 1 || !(error instanceof OzoneError)) throw error;
        // A missing directory is not reported: it was just deleted, is a dangling link, or is a /tmp not yet created.
        if (!isMissing(error)) skip(error);
        return { value: undefined };
      });
      if (!status) levels.pop();
      else {
        yield status;
        if (!status.isDirectory) continue;
        const path = level.path.child(status.name);
        levels.push({ path, rest: this.children(path, skip) });
      }
    }
  }

  async #describe(path: OfsPath): Promise<PathStatus> {
    const { volume, bucket, key } = path.at;
    if (!volume) return this.#directory(path, {});
    if (!bucket) return this.#directory(path, await this.client.infoVolume({ volume }));
    if (!key) return this.#directory(path, checkLayout(path, await this.client.infoBucket({ volume, bucket })));
    await this.bucketOf(path);
    return this.#key(path, await this.client.getFileStatus({ volume, bucket, key }));
  }

  async *#volumesOrBuckets(path: OfsPath, prefix: string): AsyncGenerator<PathStatus> {
    const { volume } = path;
    for (let startAfter: string | undefined, isTruncated = true; isTruncated; ) {
      const page = await (volume
        ? this.client.listBuckets({ volume, prefix, startAfter })
        : this.client.listVolumes({ prefix, startAfter }));
      for (const info of 'buckets' in page ? page.buckets : page.volumes) {
        startAfter = 'bucketName' in info ? info.bucketName : info.volume;
        yield this.#directory(path.child(startAfter), info);
      }
      ({ isTruncated } = page);
    }
  }

  async *#keys(path: OfsPath, skip: Skip, beginning: string): AsyncGenerator<PathStatus> {
    await this.bucketOf(path);
    const { at } = path;
    const prefix = at.key && `${at.key}/`;
    let startKey = beginning ? prefix + beginning : undefined;
    let limit = beginning ? SHORT_PAGE : undefined;
    do {
      const page = await this.client.listStatus({ ...at, startKey, limit });
      for (const status of page.statuses) {
        const { keyName } = status.keyInfo;
        const name = keyName.slice(prefix.length);
        if (keyName === at.key && !status.isDirectory) yield this.#key(path, status);
        else if (isReachable(name)) yield this.#key(path.child(name), status);
        else skip(refusal('INVALID_KEY_NAME', path.child(name), 'No path can name this key'));
      }
      startKey = page.nextStartKey;
      limit &&= 2 * page.statuses.length;
    } while (startKey !== undefined && (!beginning || startKey.startsWith(prefix + beginning)));
  }

  #directory(path: OfsPath, info: Partial<Pick<VolumeInfo & BucketInfo, Described>>): PathStatus {
    const owner = info.ownerName || info.owner || this.client.user.name;
    return {
      path: path.text,
      name: path.name,
      isDirectory: true,
      size: 0,
      replicatedSize: 0,
      replication: 0,
      blockSize: 0,
      modificationTime: Number(info.modificationTime || info.creationTime || 0),
      owner,
      group: owner,
      permission: 0o777,
    };
  }

  #key(path: OfsPath, { isDirectory, keyInfo }: KeyStatus): PathStatus {
    const status = this.#directory(path, keyInfo);
    if (isDirectory) return status;
    return {
      ...status,
      isDirectory,
      size: Number(keyInfo.dataSize),
      replicatedSize: Number(replicatedSize(keyInfo.dataSize, keyInfo)),
      replication: nodeCount(keyInfo),
      blockSize: this.#blockSize,
      permission: 0o666,
    };
  }
}

type Described = 'ownerName' | 'owner' | 'modificationTime' | 'creationTime';

export function checkLayout(path: OfsPath, info: BucketInfo): BucketInfo {
  if (info.bucketLayout !== 'OBJECT_STORE') return info;
  const reason = 'The bucket has the layout OBJECT_STORE, which does not support file system semantics';
  throw refusal('NOT_SUPPORTED_OPERATION', path.bucketPath, reason);
}

export const hasDirectoryRows = (info: BucketInfo): boolean => info.bucketLayout === 'FILE_SYSTEM_OPTIMIZED';
