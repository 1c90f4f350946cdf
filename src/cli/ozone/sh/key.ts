import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { ArgumentsOf, KeyInfo } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Group } from '../common/command.js';
import { printContents } from '../common/print-contents.js';
import { type CopySource, withProgress } from '../fs/copier.js';
import { LocalTarget, localSource } from '../fs/local-files.js';
import { aclCommands } from './acls.js';
import { action, bucketAt, keyAt, type Session } from './action.js';
import { REPLICATION, replicationOf } from './flags.js';
import { listCommands } from './listing.js';
import { keyView, locationsOf } from './views.js';

type NewKey = ArgumentsOf<'CreateKey'> & { readonly size: number | undefined };

async function store({ ozone, terminal }: Session, args: NewKey, contents: ReturnType<CopySource['contents']>) {
  const pieces = withProgress(terminal.progress, { name: args.key, size: args.size }, contents);
  await pipeline(pieces, await ozone.createKey(args));
}

/**
 * Looks up a key, and throws if it is a directory. `lookupKey` itself succeeds for a directory, and ends its name with
 * a slash.
 */
async function lookUpFile({ client }: Session, at: ArgumentsOf<'LookupKey'>): Promise<KeyInfo> {
  const info = await client.lookupKey(at);
  if (!info.isFile && info.keyName.endsWith('/') && info.dataSize === 0n) {
    throw invalidArgument(`${quoted(at.key)} is a directory`);
  }
  return info;
}

export const key: Group = {
  summary: 'Keys and their contents.',
  commands: {
    put: action({
      summary: 'Stores a file as a key, in place of any that is there.',
      operands: 'KEY FILE',
      flags: [...REPLICATION, { names: ['--expectedGeneration'], value: 'N', help: 'only over this version of it' }],
      prepare({ operands: [address, file = ''], flags }) {
        const isConditional = flags.text('--expectedGeneration') !== undefined;
        const expectedGeneration = isConditional ? flags.long('--expectedGeneration', 0n) : undefined;
        const args = { ...keyAt(address), replication: replicationOf(flags), expectedGeneration };
        return async (session) => {
          const source = localSource(file, () => {});
          if (source.isDirectory) throw invalidArgument(`${quoted(file)} is a directory; fs -put copies those`);
          await store(session, { ...args, size: source.size }, source.contents());
        };
      },
    }),
    get: action({
      summary: 'Writes a key to a file, or into a directory.',
      operands: 'KEY FILE',
      onlyReads: true,
      flags: [{ names: ['--force', '-f'], help: 'replaces a file that is there' }],
      prepare({ operands: [address, file = ''], flags }) {
        const at = keyAt(address);
        return async (session) => {
          const { dataSize } = await lookUpFile(session, at);
          const named = new LocalTarget(file);
          const target = (await named.kind()) === 'directory' ? named.child(path.posix.basename(at.key)) : named;
          const described = { name: at.key, size: Number(dataSize) };
          const contents = withProgress(session.terminal.progress, described, await session.ozone.openKey(at));
          await target.write(contents, flags.isOn('--force'));
        };
      },
    }),
    cat: action({
      summary: 'Writes a key to standard output.',
      operands: 'KEY',
      onlyReads: true,
      prepare({ operands: [address], terminal }) {
        const at = keyAt(address);
        return async (session) => {
          await lookUpFile(session, at);
          await printContents(terminal.out, await session.ozone.openKey(at));
        };
      },
    }),
    cp: action({
      summary: 'Copies a key within its bucket, or out of a snapshot.',
      operands: 'BUCKET FROM TO',
      flags: REPLICATION,
      prepare({ operands: [address, from = '', to = ''], flags }) {
        const [at, replication] = [bucketAt(address), replicationOf(flags)];
        return async (session) => {
          const { dataSize: size, metadata, tags } = keyView(await lookUpFile(session, { ...at, key: from }));
          const contents = await session.ozone.openKey({ ...at, key: from });
          await store(session, { ...at, key: to, size: Number(size), replication, metadata, tags }, contents);
        };
      },
    }),
    info: action({
      summary: 'Describes a key and its blocks.',
      operands: 'KEY',
      onlyReads: true,
      prepare({ operands: [address] }) {
        const at = keyAt(address);
        return async ({ client }) => {
          const info = await client.lookupKey(at);
          return { ...keyView(info), ozoneKeyLocations: locationsOf(info) };
        };
      },
    }),
    ...listCommands(
      { summary: 'Lists the keys of a bucket, or of BUCKET/.snapshot/NAME.', operands: 'BUCKET' },
      ({ operands: [address = ''] }) => {
        const [, ofBucket = address, snapshot] = /^(.*)\/(\.snapshot\/[^/]+)\/?$/s.exec(address) ?? [];
        const at = bucketAt(ofBucket);
        return async (client, page) => {
          const prefix = snapshot ? `${snapshot}/${page.prefix ?? ''}` : page.prefix;
          const { keys, isTruncated } = await client.listKeys({ ...at, ...page, prefix });
          return [keys.map(keyView), isTruncated];
        };
      },
    ),
    rename: action({
      summary: 'Renames a key within its bucket.',
      operands: 'BUCKET FROM TO',
      prepare({ operands: [address, from = '', toKey = ''] }) {
        const args = { ...bucketAt(address), key: from, toKey };
        return ({ client }) => client.renameKey(args);
      },
    }),
    delete: action({
      summary: 'Deletes a key or an empty directory. There is no trash here.',
      operands: 'KEY',
      prepare({ operands: [address] }) {
        const at = keyAt(address);
        return ({ client }) => client.deleteKey(at);
      },
    }),
    ...aclCommands('KEY', keyAt),
  },
};
