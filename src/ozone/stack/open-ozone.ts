// The namespace, the block store and Recon of one directory, opened and closed together.

import path from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { ShaleError } from '../../index.js';
import type { BlockId, BlockStore } from '../blocks/block-store.js';
import { absentStore, openLocalStore } from '../blocks/local-store.js';
import { type Namespace, type NamespaceOptions, openNamespace } from '../manager/open-namespace.js';
import { isRestricted } from '../namespace/access.js';
import type { BlockAllocator } from '../namespace/blocks.js';
import { configOf } from '../namespace/config.js';
import type { ReadContext } from '../namespace/handler.js';
import { Contents, type ReadRange } from '../ofs/contents.js';
import { RootedFileSystem } from '../ofs/file-system.js';
import type { ArgumentsOf, User } from '../protocol/operations.js';
import { reconOnDemand } from '../recon/on-demand.js';
import { hasCode, retryWhileLocked } from '../services/lock-wait.js';
import { locate } from '../settings/open-options.js';
import { loadSettings, Settings } from '../settings/settings.js';
import { checkInteger, checkProperties, invalid, mustBe } from '../util/checks.js';
import { checkDirectory } from '../util/files.js';
import { checkOpenKeys, checkStoreIsThere, isRecordOnly } from './ownership.js';

/** The options of `openOzone`. */
export interface OzoneOptions extends Pick<NamespaceOptions, 'settings' | 'logger'> {
  /** Whom `fs` and the key streams act for. The default is whoever runs the process. */
  readonly user?: User | string | undefined;
  /** Takes no lock, and sees the files as they were when it was opened. */
  readonly readOnly?: boolean | undefined;
  /** Whether `fs.summary` keeps and uses Recon's database, which has a lock of its own. By default a writer does. */
  readonly recon?: boolean | undefined;
  /** How many milliseconds to wait for a lock that another process holds. The default is 0. */
  readonly lockTimeout?: number | undefined;
}

/** All of Ozone on one machine. */
export interface Ozone extends AsyncDisposable {
  readonly namespace: Namespace;
  readonly blocks: BlockStore;
  readonly fs: RootedFileSystem;
  /** The file system as another user sees it. */
  fileSystemOf(user: User | string): RootedFileSystem;
  /** As `fs.create`, for a key in a bucket of any layout. */
  createKey(args: Omit<ArgumentsOf<'CreateKey'>, 'uploadId' | 'partNumber'>): Promise<Writable>;
  /** As `fs.open`, for a key in a bucket of any layout. */
  openKey(args: ArgumentsOf<'LookupKey'>, range?: ReadRange): Promise<Readable>;
  /** Destroys the streams that were not ended, frees the space of all that was deleted, and closes the databases. */
  close(): Promise<void>;
}

/** Opens or creates the whole stack in `directory`, or else in the one that `ozone.metadata.dirs` names. */
export async function openOzone(directory: string | undefined, options: OzoneOptions = {}): Promise<Ozone> {
  checkProperties("openOzone's options", options, ['settings', 'logger', 'user', 'readOnly', 'recon', 'lockTimeout']);
  const { settings = await loadSettings({ environment: {} }), lockTimeout = 0 } = options;
  const { readOnly = false, recon = !readOnly } = options;
  if (!(settings instanceof Settings)) throw mustBe('the settings', 'from loadSettings', settings);
  for (const [name, value] of Object.entries({ readOnly, recon })) {
    if (typeof value !== 'boolean') throw mustBe(name, 'true or false', value);
  }
  checkInteger('lockTimeout', lockTimeout, 0, Number.MAX_SAFE_INTEGER);
  const home = directory ?? settings.get('ozone.metadata.dirs')[0];
  if (home === undefined) throw invalid('give a directory, or set ozone.metadata.dirs');
  const om = directory === undefined ? locate(settings, 'om.db') : path.join(checkDirectory(directory), 'om.db');
  if (!readOnly) await checkStoreIsThere(om as string, home);
  const chosen = { ...options, settings, readOnly, recon, lockTimeout };
  return retryWhileLocked(lockTimeout, () => openParts(directory, home, chosen)).catch((error) => {
    if (!hasCode(error, 'LOCKED')) throw error;
    throw new ShaleError('LOCKED', `${home} is in use by another writer: ${error.message}`, { cause: error });
  });
}

type Chosen = OzoneOptions & { settings: Settings; readOnly: boolean; recon: boolean; lockTimeout: number };

async function openParts(directory: string | undefined, home: string, given: Chosen): Promise<Ozone> {
  const { settings, logger, readOnly } = given;
  /** Run from last to first. */
  const closers: (() => Promise<unknown>)[] = [];
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= closeAll(closers);
    return closing;
  };
  try {
    // The names of a namespace can be read without its blocks.
    const store = await openLocalStore(home, { settings, logger, readOnly }).catch((error) => {
      if (!(readOnly && hasCode(error, 'NOT_FOUND'))) throw error;
    });
    const blocks = store ?? absentStore(home, settings);
    closers.push(() => blocks.close());
    const contents = new Contents(blocks);
    const owns = (block: BlockId) => store?.owns(block) === true;
    const allocator: BlockAllocator = {
      blockSize: blocks.blockSize,
      allocate: (count) => blocks.allocate(count),
      release: (ids) => blocks.release(ids),
      spares: (block) => contents.isBeingRead(block) || !(isRecordOnly(block) || owns(block)),
    };
    const namespace = await openNamespace(directory, { settings, logger, blocks: allocator, options: { readOnly } });
    closers.push(() => namespace.close());
    const client = namespace.client({ user: given.user, sync: true });
    if (!readOnly) {
      checkOpenKeys(namespace.db, owns);
      // We hold the lock, so whoever opened these keys is gone.
      await namespace.runServices({ openKeyAge: 0 });
      closers.push(() => namespace.runServices());
    }
    const recon = reconOnDemand(namespace.db, home, given);
    closers.push(recon.close, () => contents.close());

    const config = configOf(namespace.settings);
    const fileSystemOf = (name: User | string) => {
      const { user } = namespace.client({ user: name });
      // Recon counts what a user may not see.
      const usesRecon = given.recon && store && !isRestricted({ config, user } as ReadContext);
      return new RootedFileSystem(namespace, user, contents, usesRecon ? recon.totals : undefined);
    };
    return {
      namespace,
      blocks,
      fs: fileSystemOf(client.user),
      fileSystemOf,
      createKey: async (args) => contents.writable(client, args, await client.createKey(args)),
      openKey: async (args, range) => contents.readable(await client.lookupKey(args), range),
      close,
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
}

/** One that fails does not keep the others open. */
async function closeAll(closers: readonly (() => Promise<unknown>)[]): Promise<void> {
  const errors: unknown[] = [];
  for (const close of closers.toReversed()) await close().catch((error) => errors.push(error));
  if (errors.length > 0) throw errors[0];
}
