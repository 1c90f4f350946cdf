// Every request with its arguments and its response, under the name that Ozone's protocol has for it.

import type { ResultCode } from './errors.js';
import type { BucketInfo, KeyInfo, KeyLocation, Replication, SnapshotInfo, VolumeInfo } from './metadata.js';

/** How a bucket stores its keys. */
export type BucketLayout = 'FILE_SYSTEM_OPTIMIZED' | 'OBJECT_STORE' | 'LEGACY';

/** Who sends a request. The namespace takes the caller's word for it. */
export interface User {
  readonly name: string;
  /** The primary group comes first. */
  readonly groups?: readonly string[] | undefined;
  readonly ip?: string | undefined;
}

/** A file or a directory. A directory's `keyName` has no final slash, and that of a bucket's top is empty. */
export interface FileStatus {
  isDirectory: boolean;
  keyInfo: KeyInfo;
}

/** A block as it was allocated, with the number of bytes that were written to it. */
export interface WrittenBlock {
  readonly blockID: KeyLocation['blockID'];
  readonly length: Amount;
}

/** A key that is open for writing. Its blocks are those of `keyInfo.keyLocationList[0]`. */
export interface OpenKey {
  clientId: bigint;
  keyInfo: KeyInfo;
}

/** One change between two snapshots. Paths are relative to the bucket. */
export type SnapshotDiffEntry =
  | { readonly type: 'DELETE' | 'CREATE' | 'MODIFY'; readonly path: string }
  | { readonly type: 'RENAME'; readonly path: string; readonly newPath: string };

type Amount = number | bigint;
type Texts = Readonly<Record<string, string>>;
type Optional<Fields> = { readonly [Name in keyof Fields]?: Fields[Name] | undefined };

type InVolume = { readonly volume: string };
export type InBucket = InVolume & { readonly bucket: string };
type AtKey = InBucket & { readonly key: string };
type InUpload = AtKey & { readonly uploadId: string };
type InSnapshot = InBucket & { readonly name: string };
type Opened = { readonly clientId: bigint };

/** -1 is no quota. */
type Quotas = Optional<{ quotaInBytes: Amount; quotaInNamespace: Amount }>;
/** An ACL is given as text, such as `user:ada:rw[DEFAULT]`. */
type Described = Optional<{ acls: readonly string[]; metadata: Texts }>;
type NewKey = Described & Optional<{ tags: Texts; replication: Replication }>;
type Page = Optional<{ prefix: string; startAfter: string; limit: number }>;
type BucketProperties = Quotas &
  Optional<{
    owner: string;
    isVersionEnabled: boolean;
    storageType: 'DISK' | 'SSD' | 'ARCHIVE' | 'RAM_DISK' | 'PROVIDED';
    replication: Replication;
    metadata: Texts;
  }>;
/** Without `blocks`, `size` fills the allocated blocks in order. Without `size`, it is the sum of `blocks`. */
type Written = Opened & Optional<{ size: Amount; blocks: readonly WrittenBlock[]; metadata: Texts }>;
/** A volume, a bucket, or in a bucket one of a key and a prefix. */
type AclTarget = InVolume & Optional<{ bucket: string; key: string; prefix: string }>;
type AclChange = Operation<AclTarget & { readonly acls: readonly string[] }, { changed: boolean }>;
type Secret = { accessId: string; secret: string };
type Failures = { key: string; code: ResultCode }[];

interface Operation<Arguments, Response = undefined> {
  args: Arguments;
  response: Response;
}

/** The arguments and the response of each type of request. */
export interface Operations {
  CreateVolume: Operation<InVolume & Quotas & Described & Optional<{ owner: string }>>;
  InfoVolume: Operation<InVolume, VolumeInfo>;
  SetVolumeProperty: Operation<InVolume & Quotas & Optional<{ owner: string }>>;
  DeleteVolume: Operation<InVolume>;
  /** All that the user may list, or only those of `owner`. */
  ListVolumes: Operation<Page & Optional<{ owner: string }>, { volumes: VolumeInfo[]; isTruncated: boolean }>;

  CreateBucket: Operation<
    InBucket &
      BucketProperties &
      Described &
      Optional<{ layout: BucketLayout; sourceVolume: string; sourceBucket: string }>
  >;
  /** A link is given with the layout of its source, if that exists. With `followLinks`, the source itself is given. */
  InfoBucket: Operation<InBucket & Optional<{ followLinks: boolean }>, BucketInfo>;
  SetBucketProperty: Operation<InBucket & BucketProperties>;
  DeleteBucket: Operation<InBucket>;
  ListBuckets: Operation<InVolume & Page, { buckets: BucketInfo[]; isTruncated: boolean }>;

  /** Opens a key, or with `uploadId` and `partNumber` a part. `size` is only what to allocate for. */
  CreateKey: Operation<
    AtKey & NewKey & Optional<{ size: Amount; expectedGeneration: bigint; uploadId: string; partNumber: number }>,
    OpenKey
  >;
  CreateFile: Operation<AtKey & NewKey & Optional<{ size: Amount; overwrite: boolean; recursive: boolean }>, OpenKey>;
  AllocateBlock: Operation<AtKey & Opened & Optional<{ replication: Replication }>, KeyLocation>;
  CommitKey: Operation<AtKey & Written & Optional<{ replication: Replication; hsync: boolean; recovery: boolean }>>;
  /** Gives up an open key or part now, where Ozone would wait for it to expire. */
  AbortKey: Operation<AtKey & Opened>;
  LookupKey: Operation<AtKey, KeyInfo>;
  ListKeys: Operation<InBucket & Page, { keys: KeyInfo[]; isTruncated: boolean }>;
  RenameKey: Operation<AtKey & { readonly toKey: string }>;
  RenameKeys: Operation<
    InBucket & { readonly renames: readonly { readonly key: string; readonly toKey: string }[] },
    { status: 'OK' | 'PARTIAL_RENAME'; failures: Failures }
  >;
  DeleteKey: Operation<AtKey & Optional<{ recursive: boolean }>>;
  DeleteKeys: Operation<
    InBucket & { readonly keys: readonly string[] } & Optional<{ recursive: boolean }>,
    { status: 'OK' | 'PARTIAL_DELETE'; failures: Failures }
  >;

  CreateDirectory: Operation<
    AtKey & Described & Optional<{ replication: Replication }>,
    { status: 'OK' | 'DIRECTORY_ALREADY_EXISTS' }
  >;
  GetFileStatus: Operation<AtKey, FileStatus>;
  SetTimes: Operation<AtKey & { readonly modificationTime: Amount }>;
  LookupFile: Operation<AtKey, KeyInfo>;
  /** `startKey` is a whole path, and is included. `nextStartKey` is that of the next page, if there is one. */
  ListStatus: Operation<
    AtKey & Optional<{ startKey: string; limit: number; recursive: boolean }>,
    { statuses: FileStatus[]; nextStartKey: string | undefined }
  >;

  InitiateMultiPartUpload: Operation<AtKey & NewKey, { uploadId: string }>;
  /** The part's ETag is `metadata.ETag`, or else its name. */
  CommitMultiPartUpload: Operation<
    InUpload & Written & { readonly partNumber: number } & Optional<{ replication: Replication }>,
    { partName: string; eTag: string }
  >;
  CompleteMultiPartUpload: Operation<
    InUpload & { readonly parts: readonly { readonly partNumber: number; readonly eTag: string }[] } & Optional<{
        replication: Replication;
      }>,
    { eTag: string }
  >;
  AbortMultiPartUpload: Operation<InUpload & Optional<{ replication: Replication }>>;
  ListMultiPartUploadParts: Operation<
    InUpload & Optional<{ partNumberMarker: number; limit: number }>,
    {
      parts: { partNumber: number; partName: string; eTag: string; size: bigint; modificationTime: bigint }[];
      nextPartNumberMarker: number;
      isTruncated: boolean;
    }
  >;
  /** `startAfter` is `<key>/<uploadId>`. */
  ListMultipartUploads: Operation<
    InBucket & Page,
    { uploads: { key: string; uploadId: string; creationTime: bigint }[]; isTruncated: boolean }
  >;

  GetAcl: Operation<AclTarget, string[]>;
  AddAcl: AclChange;
  RemoveAcl: AclChange;
  SetAcl: AclChange;

  /** Makes a secret, for the user unless `accessId` is given. With `createIfMissing: false` it reads one instead. */
  GetS3Secret: Operation<Optional<{ accessId: string; createIfMissing: boolean }>, Secret>;
  SetS3Secret: Operation<Readonly<Secret>>;
  RevokeS3Secret: Operation<{ readonly accessId: string }>;

  CreateSnapshot: Operation<InBucket & Optional<{ name: string }>, SnapshotInfo>;
  /** It also finds one that is deleted and not yet removed. */
  GetSnapshotInfo: Operation<InSnapshot, SnapshotInfo>;
  ListSnapshots: Operation<InBucket & Page, { snapshots: SnapshotInfo[]; isTruncated: boolean }>;
  RenameSnapshot: Operation<InSnapshot & { readonly toName: string }>;
  DeleteSnapshot: Operation<InSnapshot>;
  /** `from` is the older. `token` is the `nextToken` of the page before. */
  SnapshotDiff: Operation<
    InBucket & { readonly from: string; readonly to: string } & Optional<{ token: string; limit: number }>,
    { entries: SnapshotDiffEntry[]; total: number; nextToken: string | undefined }
  >;

  FinalizeUpgrade: Operation<Record<never, never>>;
}

/** The name of a request, such as `CreateKey`. */
export type RequestType = keyof Operations;
/** What a type of request takes. */
export type ArgumentsOf<Type extends RequestType> = Operations[Type]['args'];
/** What a type of request gives. */
export type ResponseOf<Type extends RequestType> = Operations[Type]['response'];

/** A request of one type or, by default, of any. */
export type OzoneRequest<Type extends RequestType = RequestType> = {
  [Its in Type]: {
    readonly type: Its;
    readonly user: User;
    /** Without one it is version 0, as in Ozone. */
    readonly clientVersion?: number | undefined;
    /** Makes a write survive a loss of power. */
    readonly sync?: boolean | undefined;
    readonly args: ArgumentsOf<Its>;
  };
}[Type];
