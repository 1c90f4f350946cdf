import { invalidArgument } from '../../../util/errors.js';
import type { Group } from '../common/command.js';
import { aclCommands } from './acls.js';
import { action, volumeAt } from './action.js';
import { OWNER, QUOTAS, quotasOf } from './flags.js';
import { listCommands } from './listing.js';
import { propertyCommands } from './properties.js';
import { volumeView } from './views.js';

const operands = 'VOLUME';

export const volume: Group = {
  summary: 'Volumes.',
  commands: {
    create: action({
      summary: 'Makes a volume.',
      operands,
      flags: [OWNER, ...QUOTAS],
      prepare({ operands: [address], flags }) {
        const args = { ...volumeAt(address), ...quotasOf(flags), owner: flags.text('--user') };
        return ({ client }) => client.createVolume(args);
      },
    }),
    info: action({
      summary: 'Describes a volume.',
      operands,
      onlyReads: true,
      prepare({ operands: [address] }) {
        const at = volumeAt(address);
        return ({ client }) => client.infoVolume(at).then(volumeView);
      },
    }),
    ...listCommands(
      { summary: "Lists the volumes, or one owner's.", operands: '[/]', flags: [OWNER] },
      ({ operands: [address = '/'], flags }) => {
        if (!/^(o3:\/\/[^/]*)?\/?$/i.test(address)) throw invalidArgument('volumes are listed at /');
        return async (client, page) => {
          const { volumes, isTruncated } = await client.listVolumes({ ...page, owner: flags.text('--user') });
          return [volumes.map(volumeView), isTruncated];
        };
      },
    ),
    delete: action({
      summary: 'Deletes a volume that has no buckets.',
      operands,
      prepare({ operands: [address] }) {
        const at = volumeAt(address);
        return ({ client }) => client.deleteVolume(at);
      },
    }),
    ...propertyCommands(operands, volumeAt, (client, args) => client.setVolumeProperty(args)),
    ...aclCommands(operands, volumeAt),
  },
};
