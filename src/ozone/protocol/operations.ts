// The arguments and the response of every request. The types of request are named as in Ozone's protocol.

import type { ResultCode } from './errors.js';
import type { BucketInfo, KeyInfo, KeyLocation, Replication, SnapshotInfo, VolumeInfo } from './metadata.js';

/**
 * The way in which a bucket stores its keys. `FILE_SYSTEM_OPTIMIZED` stores a tree of directories, `OBJECT_STORE`
 * stores flat keys with literal names, and `LEGACY` stores flat keys that can also be used as paths.
 */
export type BucketLayout = 'FILE_SYSTEM_OPTIMIZED' | 'OBJECT_STORE' | 'LEGACY';

/** The user who sends a request. The namespace does not authenticate users: it trusts the caller. */
export interface User {
  /** The user's name, which ACLs and owners are matched against. */
  readonly name: string;
  /** The groups that the user belongs to, with the primary group first. */
  readonly groups?: readonly string[] | undefined;
  /** The user's IP address, which ACL entries of the type `ip` are matched against. */
  readonly ip?: string | undefined;
}

/** The status of a file or a directory in a bucket. */
export interface FileStatus {
  /** Whether the path is a directory. */
  isDirectory: boolean;
  /** The file or directory as a key. A directory's `keyName` has no final slash, and is empty for the bucket's root. */
  keyInfo: KeyInfo;
}

/** A block that was allocated to an open key and then written. */
export interface WrittenBlock {
  /** The block's id, as it was allocated. */
  readonly blockID: KeyLocation['blockID'];
  /** The number of bytes that were written to the block. */
  readonly length: Amount;
}

/** A key that is open for writing. It becomes visible when it is committed. */
export interface OpenKey {
  /** The id of this open, which `allocateBlock`, `commitKey` and `abortKey` take. */
  clientId: bigint;
  /** The open key's row. The blocks that were allocated to it are in `keyInfo.keyLocationList[0]`. */
  keyInfo: KeyInfo;
}

/**
 * One difference between two snapshots. Paths are relative to the bucket. `path` is the object's path in the older
 * snapshot, except for `CREATE`, and `newPath` is a renamed object's path in the newer one.
 */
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

/** The limits on a volume's or a bucket's bytes and names. A quota of -1 is unlimited. */
type Quotas = Optional<{ quotaInBytes: Amount; quotaInNamespace: Amount }>;
/** The ACLs and metadata of a new object. Each ACL is given as text, such as `user:ada:rw[DEFAULT]`. */
type Described = Optional<{ acls: readonly string[]; metadata: Texts }>;
type NewKey = Described & Optional<{ tags: Texts; replication: Replication }>;
/** Selects a page of a listing: at most `limit` names that begin with `prefix` and sort after `startAfter`. */
type Page = Optional<{ prefix: string; startAfter: string; limit: number }>;
type BucketProperties = Quotas &
  Optional<{
    owner: string;
    isVersionEnabled: boolean;
    storageType: 'DISK' | 'SSD' | 'ARCHIVE' | 'RAM_DISK' | 'PROVIDED';
    replication: Replication;
    metadata: Texts;
  }>;
/**
 * Describes what was written to an open key. If `blocks` is omitted, `size` bytes fill the allocated blocks in order.
 * If `size` is omitted, it is the sum of the lengths of `blocks`.
 */
type Written = Opened & Optional<{ size: Amount; blocks: readonly WrittenBlock[]; metadata: Texts }>;
/** The object whose ACLs are meant: a volume, a bucket, or either a key or a prefix within a bucket. */
type AclTarget = InVolume & Optional<{ bucket: string; key: string; prefix: string }>;
type AclChange = Operation<AclTarget & { readonly acls: readonly string[] }, { changed: boolean }>;
type Secret = { accessId: string; secret: string };
type Failures = { key: string; code: ResultCode }[];

interface Operation<Arguments, Response = undefined> {
  args: Arguments;
  response: Response;
}

/**
 * The arguments and the response of each request, under the name of the client's method that sends it. With these
 * names, editors show the comments below for the methods of `NamespaceClient`.
 */
export interface Operations {
  /** Creates a volume. Its owner is the requesting user unless `owner` is given. */
  createVolume: Operation<InVolume & Quotas & Described & Optional<{ owner: string }>>;
  /** Returns a volume's row. */
  infoVolume: Operation<InVolume, VolumeInfo>;
  /** Changes a volume's quotas or owner. */
  setVolumeProperty: Operation<InVolume & Quotas & Optional<{ owner: string }>>;
  /** Deletes a volume, which must have no buckets. */
  deleteVolume: Operation<InVolume>;
  /** Lists the volumes that the user may list. With `owner`, it lists only that owner's volumes. */
  listVolumes: Operation<Page & Optional<{ owner: string }>, { volumes: VolumeInfo[]; isTruncated: boolean }>;

  /** Creates a bucket. With `sourceVolume` and `sourceBucket`, the bucket is a link to that other bucket. */
  createBucket: Operation<
    InBucket &
      BucketProperties &
      Described &
      Optional<{ layout: BucketLayout; sourceVolume: string; sourceBucket: string }>
  >;
  /**
   * Returns a bucket's row. For a link, it returns the link's row with the layout of its source, if the source exists.
   * With `followLinks`, it returns the source's row instead.
   */
  infoBucket: Operation<InBucket & Optional<{ followLinks: boolean }>, BucketInfo>;
  /** Changes the given properties of a bucket. `metadata` is merged into the existing metadata. */
  setBucketProperty: Operation<InBucket & BucketProperties>;
  /** Deletes a bucket, which must have no keys, unfinished uploads or snapshots. */
  deleteBucket: Operation<InBucket>;
  /** Lists the buckets of a volume. */
  listBuckets: Operation<InVolume & Page, { buckets: BucketInfo[]; isTruncated: boolean }>;

  /**
   * Opens a key for writing, or a part of a multipart upload if `uploadId` and `partNumber` are given. `size` only
   * determines how many blocks are allocated. With `expectedGeneration`, the key must exist and keep that `updateID`
   * until the commit.
   */
  createKey: Operation<
    AtKey & NewKey & Optional<{ size: Amount; expectedGeneration: bigint; uploadId: string; partNumber: number }>,
    OpenKey
  >;
  /** Opens a file for writing. Replacing a file needs `overwrite`, and creating missing parents needs `recursive`. */
  createFile: Operation<AtKey & NewKey & Optional<{ size: Amount; overwrite: boolean; recursive: boolean }>, OpenKey>;
  /** Adds one more block to an open key. */
  allocateBlock: Operation<AtKey & Opened & Optional<{ replication: Replication }>, KeyLocation>;
  /**
   * Commits an open key, which makes it visible and replaces any key of its name. `hsync` and `recovery` are refused.
   */
  commitKey: Operation<AtKey & Written & Optional<{ replication: Replication; hsync: boolean; recovery: boolean }>>;
  /** Abandons an open key or part immediately. Ozone has no such request, and waits for the key to expire. */
  abortKey: Operation<AtKey & Opened>;
  /** Returns a key's row, which lists its blocks. */
  lookupKey: Operation<AtKey, KeyInfo>;
  /** Lists the keys of a bucket. In a `FILE_SYSTEM_OPTIMIZED` bucket the order is depth-first. */
  listKeys: Operation<InBucket & Page, { keys: KeyInfo[]; isTruncated: boolean }>;
  /** Renames a key within its bucket. In a `FILE_SYSTEM_OPTIMIZED` bucket, it can also move a directory. */
  renameKey: Operation<AtKey & { readonly toKey: string }>;
  /** Renames several keys. It applies the renames that it can, and lists the others in `failures`. */
  renameKeys: Operation<
    InBucket & { readonly renames: readonly { readonly key: string; readonly toKey: string }[] },
    { status: 'OK' | 'PARTIAL_RENAME'; failures: Failures }
  >;
  /** Deletes a key or a directory. A `FILE_SYSTEM_OPTIMIZED` directory that is not empty needs `recursive`. */
  deleteKey: Operation<AtKey & Optional<{ recursive: boolean }>>;
  /** Deletes several keys. It deletes those that it can, and lists the others in `failures`. */
  deleteKeys: Operation<
    InBucket & { readonly keys: readonly string[] } & Optional<{ recursive: boolean }>,
    { status: 'OK' | 'PARTIAL_DELETE'; failures: Failures }
  >;

  /** Creates a directory and its missing parents. An existing directory is reported in `status`, not as an error. */
  createDirectory: Operation<
    AtKey & Described & Optional<{ replication: Replication }>,
    { status: 'OK' | 'DIRECTORY_ALREADY_EXISTS' }
  >;
  /** Returns the status of a file or a directory. */
  getFileStatus: Operation<AtKey, FileStatus>;
  /** Sets the modification time of a key or a directory, in milliseconds since 1970. */
  setTimes: Operation<AtKey & { readonly modificationTime: Amount }>;
  /** Returns a file's row, which lists its blocks. A directory is refused with `NOT_A_FILE`. */
  lookupFile: Operation<AtKey, KeyInfo>;
  /**
   * Lists the children of a directory, or a file itself. The page begins at `startKey`, which is a whole path within
   * the bucket and is inclusive. `nextStartKey` is the `startKey` of the next page, if there is one.
   */
  listStatus: Operation<
    AtKey & Optional<{ startKey: string; limit: number; recursive: boolean }>,
    { statuses: FileStatus[]; nextStartKey: string | undefined }
  >;

  /** Begins a multipart upload. Open each of its parts with `createKey`. */
  initiateMultiPartUpload: Operation<AtKey & NewKey, { uploadId: string }>;
  /** Commits one part of a multipart upload. The part's ETag is `metadata.ETag`, or else the part's name. */
  commitMultiPartUpload: Operation<
    InUpload & Written & { readonly partNumber: number } & Optional<{ replication: Replication }>,
    { partName: string; eTag: string }
  >;
  /** Joins the listed parts, in ascending order, into a key, and discards the upload's other parts. */
  completeMultiPartUpload: Operation<
    InUpload & { readonly parts: readonly { readonly partNumber: number; readonly eTag: string }[] } & Optional<{
        replication: Replication;
      }>,
    { eTag: string }
  >;
  /** Abandons a multipart upload and discards its parts. */
  abortMultiPartUpload: Operation<InUpload & Optional<{ replication: Replication }>>;
  /** Lists the committed parts of an upload whose numbers are above `partNumberMarker`. */
  listMultiPartUploadParts: Operation<
    InUpload & Optional<{ partNumberMarker: number; limit: number }>,
    {
      parts: { partNumber: number; partName: string; eTag: string; size: bigint; modificationTime: bigint }[];
      nextPartNumberMarker: number;
      isTruncated: boolean;
    }
  >;
  /** Lists the unfinished multipart uploads of a bucket. `startAfter` has the form `<key>/<uploadId>`. */
  listMultipartUploads: Operation<
    InBucket & Page,
    { uploads: { key: string; uploadId: string; creationTime: bigint }[]; isTruncated: boolean }
  >;

  /** Returns the ACL entries of a volume, a bucket, a key or a prefix, as text. */
  getAcl: Operation<AclTarget, string[]>;
  /** Adds the given rights to an object's ACL. */
  addAcl: AclChange;
  /** Removes the given rights from an object's ACL. */
  removeAcl: AclChange;
  /** Replaces an object's ACL. */
  setAcl: AclChange;

  /**
   * Creates and returns an S3 secret for `accessId`, which defaults to the user's name. It is refused if a secret
   * exists. With `createIfMissing: false`, it returns the existing secret instead.
   */
  getS3Secret: Operation<Optional<{ accessId: string; createIfMissing: boolean }>, Secret>;
  /** Replaces an existing S3 secret. */
  setS3Secret: Operation<Readonly<Secret>>;
  /** Deletes an S3 secret. */
  revokeS3Secret: Operation<{ readonly accessId: string }>;

  /** Takes a snapshot of a bucket. The default name is made from the current time. */
  createSnapshot: Operation<InBucket & Optional<{ name: string }>, SnapshotInfo>;
  /** Returns a snapshot's row. It also finds a snapshot that has been deleted but not yet removed. */
  getSnapshotInfo: Operation<InSnapshot, SnapshotInfo>;
  /** Lists the snapshots of a bucket that have not been deleted, by name. */
  listSnapshots: Operation<InBucket & Page, { snapshots: SnapshotInfo[]; isTruncated: boolean }>;
  /** Renames a snapshot. */
  renameSnapshot: Operation<InSnapshot & { readonly toName: string }>;
  /** Marks a snapshot as deleted. The background services remove it later. */
  deleteSnapshot: Operation<InSnapshot>;
  /**
   * Returns a page of the differences between the older snapshot `from` and the newer snapshot `to`. For a later page,
   * pass the previous page's `nextToken` as `token`.
   */
  snapshotDiff: Operation<
    InBucket & { readonly from: string; readonly to: string } & Optional<{ token: string; limit: number }>,
    { entries: SnapshotDiffEntry[]; total: number; nextToken: string | undefined }
  >;

  /** Raises the stored layout version to the current one, which allows all features. It cannot be undone. */
  finalizeUpgrade: Operation<Record<never, never>>;
}

/** The same operations under the names of their request types, which begin with a capital letter. */
type OperationsByType = { [Method in keyof Operations as Capitalize<Method>]: Operations[Method] };

/** The name of a type of request, such as `CreateKey`. */
export type RequestType = keyof OperationsByType;
/** The arguments that a request of this type takes. */
export type ArgumentsOf<Type extends RequestType> = OperationsByType[Type]['args'];
/** The response that a request of this type resolves to. */
export type ResponseOf<Type extends RequestType> = OperationsByType[Type]['response'];

/** A request as `Namespace.submit` takes it and as validators see it. By default it may be of any type. */
export type OzoneRequest<Type extends RequestType = RequestType> = {
  [Its in Type]: {
    /** The type of the request, such as `CreateKey`. */
    readonly type: Its;
    /** The user who sends the request. */
    readonly user: User;
    /** The version of the client, from `clientVersions`. As in Ozone, the default is 0, the oldest. */
    readonly clientVersion?: number | undefined;
    /** Whether a write is synced before it is answered, so that it survives a power failure. */
    readonly sync?: boolean | undefined;
    /** The arguments of the request. */
    readonly args: ArgumentsOf<Its>;
  };
}[Type];
