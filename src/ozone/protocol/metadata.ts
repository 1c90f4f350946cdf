// The stored records that requests and responses carry.

import type * as messages from '../messages/index.js';
import type { Decoded } from '../protobuf/schema.js';

/** A volume's row. In a response its quotas are signed, so that no quota is -1. */
export type VolumeInfo = Decoded<typeof messages.VolumeInfo>;
/** A bucket's row. In a response its counters are signed, and it always has its `bucketLayout`. */
export type BucketInfo = Decoded<typeof messages.BucketInfo>;
/** A key's row. In a response `keyName` is the whole path in the bucket. */
export type KeyInfo = Decoded<typeof messages.KeyInfo>;
/** One block of a key. */
export type KeyLocation = Decoded<typeof messages.KeyLocation>;
/** One entry of an access control list, as it is stored. */
export type Acl = Decoded<typeof messages.OzoneAclInfo>;
/** `factor` goes with RATIS and STAND_ALONE, and `ecReplicationConfig` with EC. */
export type Replication = Decoded<typeof messages.DefaultReplicationConfig>;

/** A snapshot's row. In a response its `deletionTime` is signed, so that it is -1 until it is deleted. */
export type SnapshotInfo = Decoded<typeof messages.SnapshotInfo> & {
  snapshotID: Decoded<typeof messages.UUID>;
  name: string;
  volumeName: string;
  bucketName: string;
};
