/** The result codes that an `OzoneError` can have, with their numbers in Ozone's protocol. */
export const resultCodes = Object.freeze({
  /** The volume does not exist. */
  VOLUME_NOT_FOUND: 3,
  /** The volume cannot be deleted, because it has buckets. */
  VOLUME_NOT_EMPTY: 4,
  /** A volume of that name exists. */
  VOLUME_ALREADY_EXISTS: 5,
  /** The owner has as many volumes as `ozone.om.user.max.volume` allows. */
  USER_TOO_MANY_VOLUMES: 7,
  /** The bucket, or the source of a link, does not exist. */
  BUCKET_NOT_FOUND: 8,
  /** The bucket cannot be deleted, because it has keys or unfinished uploads. */
  BUCKET_NOT_EMPTY: 9,
  /** A bucket of that name exists in the volume. */
  BUCKET_ALREADY_EXISTS: 10,
  /** The destination of a rename exists. */
  KEY_ALREADY_EXISTS: 11,
  /** The key does not exist, is not open for this client id, or is not at the expected generation. */
  KEY_NOT_FOUND: 12,
  /** The key's name is empty, reserved or otherwise not allowed. */
  INVALID_KEY_NAME: 13,
  /** This is Ozone's code for an unexpected failure. */
  INTERNAL_ERROR: 15,
  /** The destination of a rename is in another bucket, beneath the source, or not in a directory. */
  KEY_RENAME_ERROR: 18,
  /** The key has no multipart upload with that id. */
  NO_SUCH_MULTIPART_UPLOAD_ERROR: 26,
  /** A part other than the last is smaller than the minimum size. */
  ENTITY_TOO_SMALL: 30,
  /** The access id has no secret. */
  S3_SECRET_NOT_FOUND: 32,
  /** The request's arguments are malformed or contradict each other. */
  INVALID_REQUEST: 39,
  /** The file, directory or snapshot does not exist. */
  FILE_NOT_FOUND: 44,
  /** The file's parent directory does not exist. */
  DIRECTORY_NOT_FOUND: 45,
  /** A file or a snapshot of that name exists, or a file is in the way of a new directory. */
  FILE_ALREADY_EXISTS: 46,
  /** The path is a directory, or lies beneath a file. */
  NOT_A_FILE: 47,
  /** The user lacks a right that the request needs. */
  PERMISSION_DENIED: 48,
  /** A listed part of an upload does not exist, or has another ETag. */
  INVALID_PART: 55,
  /** The parts of an upload are not listed in ascending order. */
  INVALID_PART_ORDER: 56,
  /** The bucket's name breaks the naming rules. */
  INVALID_BUCKET_NAME: 58,
  /** The new directory's name is empty. */
  CANNOT_CREATE_DIRECTORY_AT_ROOT: 59,
  /** The directory exists. `CreateDirectory` reports this as its `status`, not as an error. */
  DIRECTORY_ALREADY_EXISTS: 60,
  /** The volume's name breaks the naming rules. */
  INVALID_VOLUME_NAME: 61,
  /** Some keys were not deleted. `DeleteKeys` reports this as its `status`, not as an error. */
  PARTIAL_DELETE: 62,
  /** The bucket links form a cycle. */
  DETECTED_LOOP_IN_BUCKET_LINKS: 63,
  /** The bucket's layout, the client's version or shaledb does not support the request. */
  NOT_SUPPORTED_OPERATION: 64,
  /** Some keys were not renamed. `RenameKeys` reports this as its `status`, not as an error. */
  PARTIAL_RENAME: 65,
  /** The request would exceed a quota of the bucket or the volume. */
  QUOTA_EXCEEDED: 66,
  /** A bucket's new quota is below its usage, or it lacks the quota that its volume requires. */
  QUOTA_ERROR: 67,
  /** The directory has children, and the delete is not recursive. */
  DIRECTORY_NOT_EMPTY: 68,
  /** The request needs a feature that is refused until the upgrade is finalized. */
  NOT_SUPPORTED_OPERATION_PRIOR_FINALIZATION: 75,
  /** The volume cannot be deleted, because a tenant uses it. */
  VOLUME_IS_REFERENCED: 84,
  /** The snapshot's name breaks the naming rules. */
  INVALID_SNAPSHOT_ERROR: 87,
  /** The bucket cannot be deleted, because it has snapshots. */
  CONTAINS_SNAPSHOT: 88,
  /** The file cannot be renamed, because Ozone hsynced it and it is still open. */
  RENAME_OPEN_FILE: 90,
  /** The access id has a secret already. */
  S3_SECRET_ALREADY_EXISTS: 92,
  /** There are as many buckets as `ozone.om.max.buckets` allows. */
  TOO_MANY_BUCKETS: 94,
  /** There are as many snapshots as `ozone.om.fs.snapshot.max.limit` allows. */
  TOO_MANY_SNAPSHOTS: 98,
});

/** The name of one of Ozone's result codes, such as `KEY_NOT_FOUND`. */
export type ResultCode = keyof typeof resultCodes;

/**
 * The error for a request that the namespace refused. A refused request has written nothing. A failure of the database
 * is reported as a `ShaleError` instead.
 */
export class OzoneError extends Error {
  /** The name of this class of errors, which is always `OzoneError`. */
  override readonly name = 'OzoneError';
  /** Ozone's result code for the refusal. Match on the code, which is stable, and never on the message. */
  readonly code: ResultCode;

  /** Creates a refusal. A validator of your own can throw one to reject a request. */
  constructor(code: ResultCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

const MAX_QUOTED_LENGTH = 300;

/** Quotes a user-supplied name for an error message, and truncates it if it is very long. */
export function quote(name: string): string {
  return JSON.stringify(name.length > MAX_QUOTED_LENGTH ? `${name.slice(0, MAX_QUOTED_LENGTH)}…` : name);
}
