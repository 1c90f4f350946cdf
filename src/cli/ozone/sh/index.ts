import type { Group } from '../common/command.js';
import { aclCommands } from './acls.js';
import { addressOf } from './action.js';
import { bucket } from './bucket.js';
import { key } from './key.js';
import { snapshot } from './snapshot.js';
import { volume } from './volume.js';

const prefix: Group = {
  summary: 'The ACLs of all keys that begin with a prefix, which ends with a slash.',
  commands: aclCommands('PREFIX', (address) => addressOf(address, 'volume', 'bucket', 'prefix')),
};

export const sh: Group = {
  summary: "Ozone's shell: volumes, buckets, keys, prefixes and snapshots on this machine.",
  commands: { volume, bucket, key, prefix, snapshot },
  details: `An address is [o3://host]/volume/bucket/key.

Examples:
  shale ozone --metadata-dir data sh volume create /photos --space-quota 100GB
  shale ozone --metadata-dir data sh bucket create /photos/2026 --layout obs --space-quota 10GB
  shale ozone --metadata-dir data sh key put /photos/2026/hosts /etc/hosts`,
};
