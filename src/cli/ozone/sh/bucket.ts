import type { Group } from '../common/command.js';
import { aclCommands } from './acls.js';
import { action, bucketAt, volumeAt } from './action.js';
import { LAYOUT, layoutOf, OWNER, QUOTAS, quotasOf, REPLICATION, replicationOf } from './flags.js';
import { listCommands } from './listing.js';
import { propertyCommands } from './properties.js';
import { bucketView } from './views.js';

const operands = 'BUCKET';

export const bucket: Group = {
  summary: 'Buckets.',
  commands: {
    create: action({
      summary: 'Makes a bucket.',
      operands,
      flags: [OWNER, LAYOUT, ...REPLICATION, ...QUOTAS],
      prepare({ operands: [address], flags }) {
        const chosen = { owner: flags.text('--user'), layout: layoutOf(flags), replication: replicationOf(flags) };
        const args = { ...bucketAt(address), ...quotasOf(flags), ...chosen };
        return ({ client }) => client.createBucket(args);
      },
    }),
    link: action({
      summary: 'Makes a bucket that stands for another.',
      operands: 'SOURCE LINK',
      prepare({ operands: [source, link] }) {
        const { volume: sourceVolume, bucket: sourceBucket } = bucketAt(source);
        const args = { ...bucketAt(link), sourceVolume, sourceBucket };
        return ({ client }) => client.createBucket(args);
      },
    }),
    info: action({
      summary: 'Describes a bucket.',
      operands,
      onlyReads: true,
      prepare({ operands: [address] }) {
        const at = bucketAt(address);
        return ({ client }) => client.infoBucket(at).then(bucketView);
      },
    }),
    ...listCommands({ summary: "Lists a volume's buckets.", operands: 'VOLUME' }, ({ operands: [address] }) => {
      const at = volumeAt(address);
      return async (client, page) => {
        const { buckets, isTruncated } = await client.listBuckets({ ...at, ...page });
        return [buckets.map(bucketView), isTruncated];
      };
    }),
    delete: action({
      summary: 'Deletes a bucket that has no keys, uploads or snapshots.',
      operands,
      prepare({ operands: [address] }) {
        const at = bucketAt(address);
        return ({ client }) => client.deleteBucket(at);
      },
    }),
    'set-replication-config': action({
      summary: 'Sets the replication of new keys.',
      operands,
      flags: REPLICATION,
      prepare({ operands: [address], flags }) {
        flags.required('--replication');
        const args = { ...bucketAt(address), replication: replicationOf(flags) };
        return ({ client }) => client.setBucketProperty(args);
      },
    }),
    ...propertyCommands(operands, bucketAt, (client, args) => client.setBucketProperty(args)),
    ...aclCommands(operands, bucketAt),
  },
};
