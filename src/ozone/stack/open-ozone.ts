// Opens the namespace, the block store and Recon of one directory together, and closes them in the right order.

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
  /** The user whom `fs`, `createKey` and `openKey` act for. The default is the user who runs the process. */
  readonly user?: User | string | undefined;
  /**
   * Whether to open only for reading. No lock is taken then, and the files appear as they were at the time of opening.
   */
  readonly readOnly?: boolean | undefined;
  /**
   * Whether `fs.summary` maintains and uses Recon's database, which has its own lock. The default is true unless
   * `readOnly` is set.
   */
  readonly recon?: boolean | undefined;
  /** The number of milliseconds to wait for a lock that another process holds. The default is 0. */
  readonly lockTimeout?: number | undefined;
}

/**
 * A local store of volumes, buckets and files that follows Ozone's tables and rules. It combines a namespace, a block
 * store and a file system in one directory. It is not Apache Ozone's service, and replicates nothing.
 */
export interface Ozone extends AsyncDisposable {
  /** The namespace, which holds the names and the block lists. */
  readonly namespace: Namespace;
  /** The block store, which holds the contents of the keys. */
  readonly blocks: BlockStore;
  /** The file system, acting for the user that was given to `openOzone`. */
  readonly fs: RootedFileSystem;
  /** Returns the file system, acting for another user. */
  fileSystemOf(user: User | string): RootedFileSystem;
  /** Returns a stream that writes a key, like `fs.create`, but in a bucket of any layout. */
  createKey(args: Omit<ArgumentsOf<'CreateKey'>, 'uploadId' | 'partNumber'>): Promise<Writable>;
  /** Returns a stream of a key's bytes, like `fs.open`, but in a bucket of any layout. */
  openKey(args: ArgumentsOf<'LookupKey'>, range?: ReadRange): Promise<Readable>;
  /**
   * Finishes the streams that were ended and destroys the others, purges what was deleted, and closes the databases.
   */
  close(): Promise<void>;
}

/**
 * Opens or creates a namespace and its block store in `directory`, or else in the directory that the setting
 * `ozone.metadata.dirs` names. Opening for writing frees the blocks of any files that were left unfinished.
 */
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
  return retryWhileLocked(lockTimeout, () => openComponents(directory, home, chosen)).catch((error) => {
    if (!hasCode(error, 'LOCKED')) throw error;
    throw new ShaleError('LOCKED', `${home} is in use by another writer: ${error.message}`, { cause: error });
  });
}

type Chosen = OzoneOptions & { settings: Settings; readOnly: boolean; recon: boolean; lockTimeout: number };

async function openComponents(directory: string | undefined, home: string, given: Chosen): Promise<Ozone> {
  const { settings, logger, readOnly } = given;
  /** The functions that close what has been opened so far. They run in reverse order. */
  const closers: (() => Promise<unknown>)[] = [];
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= closeAll(closers);
    return closing;
  };
  try {
    // A read-only caller can still list names if the directory has no block store.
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
      // This process holds the lock, so the writers of any open keys are gone. Expire all of those keys now.
      await namespace.runServices({ openKeyAge: 0 });
      closers.push(() => namespace.runServices());
    }
    const recon = reconOnDemand(namespace.db, home, given);
    closers.push(recon.close, () => contents.close());

    const config = configOf(namespace.settings);
    const fileSystemOf = (name: User | string) => {
      const { user } = namespace.client({ user: name });
      // Recon's totals ignore ACLs, so a restricted user's totals must come from listing.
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

/** Runs all closers in reverse order, even if some fail, and then throws the first error. */
async function closeAll(closers: readonly (() => Promise<unknown>)[]): Promise<void> {
  const errors: unknown[] = [];
  for (const close of closers.toReversed()) await close().catch((error) => errors.push(error));
  if (errors.length > 0) throw errors[0];
}
