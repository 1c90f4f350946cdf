// Volumes, buckets and keys, seen as one tree of directories and files.

import type { NamespaceClient } from '../namespace/client.js';
import { OzoneError } from '../protocol/errors.js';
import type { BucketInfo, VolumeInfo } from '../protocol/metadata.js';
import type { FileStatus as KeyStatus } from '../protocol/operations.js';
import { nodeCount, replicatedSize } from '../protocol/replication.js';
import { isReachable, type OfsPath } from './path.js';
import { isMissing, refusal, unless } from './results.js';

/** A file, a directory, a bucket, a volume or the root. */
export interface PathStatus {
  /** Absolute, with `ofs://authority` if the path that was asked about had it. */
  readonly path: string;
  readonly name: string;
  readonly isDirectory: boolean;
  readonly size: number;
  /** What `size` counts against a quota. */
  readonly replicatedSize: number;
  /** The number of copies that the key's record asks for. Only one is kept. */
  readonly replication: number;
  readonly blockSize: number;
  /** In milliseconds since 1970. */
  readonly modificationTime: number;
  readonly owner: string;
  /** Ozone keeps none, and shows the owner. */
  readonly group: string;
  /** Always 0o777 for a directory and 0o666 for a file: ACLs decide. */
  readonly permission: number;
}

export type Skip = (error: OzoneError) => void;

export class Tree {
  readonly client: NamespaceClient;
  readonly #blockSize: number;

  constructor(client: NamespaceClient, blockSize: number) {
    this.client = client;
    this.#blockSize = blockSize;
  }

  /** The bucket that holds the keys of this path, at the end of any links. */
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

  /** Page by page, in the byte order of the names. */
  children(path: OfsPath, skip: Skip): AsyncGenerator<PathStatus> {
    return path.bucket ? this.#keys(path, skip) : this.#containers(path);
  }

  /** Depth first. A directory below the top that cannot be listed is given without its contents. */
  async *descendants(top: OfsPath, skip: Skip): AsyncGenerator<PathStatus> {
    const levels = [{ path: top, rest: this.children(top, skip) }];
    for (let level = levels.at(-1); level; level = levels.at(-1)) {
      const { value: status } = await level.rest.next().catch((error) => {
        if (levels.length === 1 || !(error instanceof OzoneError)) throw error;
        // It was deleted meanwhile, or is a link to nothing, or the /tmp of a user who has none.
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

  async *#containers(path: OfsPath): AsyncGenerator<PathStatus> {
    const { volume } = path;
    for (let startAfter: string | undefined, isTruncated = true; isTruncated; ) {
      const page = await (volume
        ? this.client.listBuckets({ volume, startAfter })
        : this.client.listVolumes({ startAfter }));
      for (const info of 'buckets' in page ? page.buckets : page.volumes) {
        startAfter = 'bucketName' in info ? info.bucketName : info.volume;
        yield this.#directory(path.child(startAfter), info);
      }
      ({ isTruncated } = page);
    }
  }

  async *#keys(path: OfsPath, skip: Skip): AsyncGenerator<PathStatus> {
    await this.bucketOf(path);
    const { at } = path;
    const prefix = at.key && `${at.key}/`;
    let startKey: string | undefined;
    do {
      const page = await this.client.listStatus({ ...at, startKey });
      for (const status of page.statuses) {
        const { keyName } = status.keyInfo;
        const name = keyName.slice(prefix.length);
        if (keyName === at.key && !status.isDirectory) yield this.#key(path, status);
        else if (isReachable(name)) yield this.#key(path.child(name), status);
        else skip(refusal('INVALID_KEY_NAME', path.child(name), 'No path can name this key'));
      }
      startKey = page.nextStartKey;
    } while (startKey !== undefined);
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
