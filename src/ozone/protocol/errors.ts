/** Ozone's result codes, with their numbers in its protocol. */
export const resultCodes = Object.freeze({
  VOLUME_NOT_FOUND: 3,
  VOLUME_NOT_EMPTY: 4,
  VOLUME_ALREADY_EXISTS: 5,
  USER_TOO_MANY_VOLUMES: 7,
  BUCKET_NOT_FOUND: 8,
  BUCKET_NOT_EMPTY: 9,
  BUCKET_ALREADY_EXISTS: 10,
  KEY_ALREADY_EXISTS: 11,
  KEY_NOT_FOUND: 12,
  INVALID_KEY_NAME: 13,
  INTERNAL_ERROR: 15,
  KEY_RENAME_ERROR: 18,
  NO_SUCH_MULTIPART_UPLOAD_ERROR: 26,
  ENTITY_TOO_SMALL: 30,
  S3_SECRET_NOT_FOUND: 32,
  INVALID_REQUEST: 39,
  FILE_NOT_FOUND: 44,
  DIRECTORY_NOT_FOUND: 45,
  FILE_ALREADY_EXISTS: 46,
  NOT_A_FILE: 47,
  PERMISSION_DENIED: 48,
  INVALID_PART: 55,
  INVALID_PART_ORDER: 56,
  INVALID_BUCKET_NAME: 58,
  CANNOT_CREATE_DIRECTORY_AT_ROOT: 59,
  DIRECTORY_ALREADY_EXISTS: 60,
  INVALID_VOLUME_NAME: 61,
  PARTIAL_DELETE: 62,
  DETECTED_LOOP_IN_BUCKET_LINKS: 63,
  NOT_SUPPORTED_OPERATION: 64,
  PARTIAL_RENAME: 65,
  QUOTA_EXCEEDED: 66,
  QUOTA_ERROR: 67,
  DIRECTORY_NOT_EMPTY: 68,
  NOT_SUPPORTED_OPERATION_PRIOR_FINALIZATION: 75,
  VOLUME_IS_REFERENCED: 84,
  INVALID_SNAPSHOT_ERROR: 87,
  CONTAINS_SNAPSHOT: 88,
  RENAME_OPEN_FILE: 90,
  S3_SECRET_ALREADY_EXISTS: 92,
  TOO_MANY_BUCKETS: 94,
  TOO_MANY_SNAPSHOTS: 98,
});

/** The name of one of Ozone's results. */
export type ResultCode = keyof typeof resultCodes;

/** A request that the namespace refused. Nothing was written. A failure of the database is a `ShaleError` instead. */
export class OzoneError extends Error {
  /** Always `OzoneError`. */
  override readonly name = 'OzoneError';
  /** The stable part: match on this, never on the message. */
  readonly code: ResultCode;

  /** For a validator that refuses a request. */
  constructor(code: ResultCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

const MOST_SHOWN = 300;

/** A user's name for something, as it stands in a message. */
export function quote(name: string): string {
  return JSON.stringify(name.length > MOST_SHOWN ? `${name.slice(0, MOST_SHOWN)}…` : name);
}
