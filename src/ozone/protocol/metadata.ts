// The types of the stored records that requests and responses carry.

import type * as messages from '../messages/index.js';
import type { Decoded } from '../protobuf/schema.js';

/** A volume's row in `om.db`. In a response the quotas are signed, and -1 means that there is no quota. */
export type VolumeInfo = Decoded<typeof messages.VolumeInfo>;
/** A bucket's row in `om.db`. In a response the counters are signed, and `bucketLayout` is always set. */
export type BucketInfo = Decoded<typeof messages.BucketInfo>;
/** A key's row in `om.db`. In a response, `keyName` is the key's whole path within its bucket. */
export type KeyInfo = Decoded<typeof messages.KeyInfo>;
/** One block of a key, with the number of the key's bytes that it holds. */
export type KeyLocation = Decoded<typeof messages.KeyLocation>;
/** One entry of an access control list, in its stored form. `formatAcl` converts it to text. */
export type Acl = Decoded<typeof messages.OzoneAclInfo>;
/**
 * The replication of a key. The types `RATIS` and `STAND_ALONE` have a `factor`, and `EC` has an `ecReplicationConfig`.
 * `parseReplication` makes one from text.
 */
export type Replication = Decoded<typeof messages.DefaultReplicationConfig>;

/** A snapshot's row in `om.db`. In a response, `deletionTime` is signed, and is -1 until the snapshot is deleted. */
export type SnapshotInfo = Decoded<typeof messages.SnapshotInfo> & {
  /** The snapshot's id, which stays the same when it is renamed. */
  snapshotID: Decoded<typeof messages.UUID>;
  /** The snapshot's name, which is unique within its bucket. */
  name: string;
  /** The volume of the snapshot's bucket. */
  volumeName: string;
  /** The bucket that the snapshot preserves. */
  bucketName: string;
};
