import type { SnapshotDiffEntry } from '../../../ozone/index.js';
import { escapeText } from '../../common/escape.js';
import type { Group } from '../common/command.js';
import { action, bucketAt } from './action.js';
import { listCommands } from './listing.js';
import { snapshotView } from './views.js';

const SIGNS = { DELETE: '-', RENAME: 'R', CREATE: '+', MODIFY: 'M' };

function lineOf(entry: SnapshotDiffEntry): string {
  const paths = entry.type === 'RENAME' ? [entry.path, entry.newPath] : [entry.path];
  return `${SIGNS[entry.type]}\t${paths.map((path) => `./${escapeText(path)}`).join(' -> ')}`;
}

export const snapshot: Group = {
  summary: "Snapshots of a bucket. Their keys are under the bucket's .snapshot/NAME/.",
  commands: {
    create: action({
      summary: 'Makes a snapshot, by default named for the time, and describes it.',
      operands: 'BUCKET [NAME]',
      prepare({ operands: [address, name] }) {
        const args = { ...bucketAt(address), name };
        return ({ client }) => client.createSnapshot(args).then(snapshotView);
      },
    }),
    info: action({
      summary: 'Describes a snapshot.',
      operands: 'BUCKET NAME',
      onlyReads: true,
      prepare({ operands: [address, name = ''] }) {
        const args = { ...bucketAt(address), name };
        return ({ client }) => client.getSnapshotInfo(args).then(snapshotView);
      },
    }),
    ...listCommands({ summary: "Lists a bucket's snapshots.", operands: 'BUCKET' }, ({ operands: [address] }) => {
      const at = bucketAt(address);
      return async (client, page) => {
        const { snapshots, isTruncated } = await client.listSnapshots({ ...at, ...page });
        return [snapshots.map(snapshotView), isTruncated];
      };
    }),
    rename: action({
      summary: 'Renames a snapshot.',
      operands: 'BUCKET FROM TO',
      prepare({ operands: [address, name = '', toName = ''] }) {
        const args = { ...bucketAt(address), name, toName };
        return ({ client }) => client.renameSnapshot(args);
      },
    }),
    delete: action({
      summary: 'Deletes a snapshot, and frees what only it kept.',
      operands: 'BUCKET NAME',
      prepare({ operands: [address, name = ''] }) {
        const args = { ...bucketAt(address), name };
        return ({ client }) => client.deleteSnapshot(args);
      },
    }),
    diff: action({
      summary: 'Prints what changed from an older snapshot to a newer: - deleted, R renamed, + created, M modified.',
      operands: 'BUCKET FROM TO',
      onlyReads: true,
      flags: [
        { names: ['--json'], help: 'prints JSON' },
        { names: ['--page-size', '-p'], value: 'N', help: 'prints only one page, of at most this many' },
        { names: ['--token', '-t'], value: 'TOKEN', help: 'goes on from where a page ended' },
      ],
      prepare({ operands: [address, from = '', to = ''], flags, terminal }) {
        const args = { ...bucketAt(address), from, to, limit: flags.integer('--page-size', 1) };
        return async ({ client }) => {
          let page = await client.snapshotDiff({ ...args, token: flags.text('--token') });
          const { entries } = page;
          while (page.nextToken && !args.limit) {
            page = await client.snapshotDiff({ ...args, token: page.nextToken });
            for (const entry of page.entries) entries.push(entry);
          }
          if (flags.isOn('--json')) return { ...page, entries };
          for (const entry of entries) terminal.out.line(lineOf(entry));
          return page.nextToken && terminal.warn(`There are more: go on with --token ${page.nextToken}`);
        };
      },
    }),
  },
};
