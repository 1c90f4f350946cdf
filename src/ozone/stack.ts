// The namespace, the block store and Recon of one directory, opened and closed together.

import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShaleError } from '../index.js';
import type { BlockStore } from './blocks/block-store.js';
import { openBlockStore } from './blocks/local-store.js';
import { checkInteger, checkProperties, invalid } from './checks.js';
import { isRestricted } from './namespace/access.js';
import { configOf } from './namespace/config.js';
import type { ReadContext } from './namespace/handler.js';
import { type Namespace, type NamespaceOptions, openNamespace } from './namespace/namespace.js';
import type { ArgumentsOf, User } from './namespace/operations.js';
import { Contents, type ReadRange } from './ofs/contents.js';
import { RootedFileSystem } from './ofs/file-system.js';
import type { TotalsSource } from './ofs/summary.js';
import { openRecon, type Recon } from './recon/recon.js';
import { loadSettings } from './settings/settings.js';

const LOCK_RETRY_MS = 50;

/** The options of `openOzone`. */
export interface OzoneOptions extends Pick<NamespaceOptions, 'settings' | 'logger'> {
  /** Whom `fs` and the key streams act for. The default is whoever runs the process. */
  readonly user?: User | string | undefined;
  /** Takes no lock, and sees the files as they were when it was opened. */
  readonly readOnly?: boolean | undefined;
  /** How many milliseconds to wait for another writer to close the directory. The default is 0. */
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
  checkProperties("openOzone's options", options, ['settings', 'logger', 'user', 'readOnly', 'lockTimeout']);
  const { settings = await loadSettings({ environment: {} }), lockTimeout = 0 } = options;
  const deadline = Date.now() + checkInteger('lockTimeout', lockTimeout, 0, Number.MAX_SAFE_INTEGER);
  const home = directory ?? settings.get('ozone.metadata.dirs')[0];
  if (home === undefined) throw invalid('give a directory, or set ozone.metadata.dirs');
  for (;;) {
    try {
      return await openParts(directory, home, { ...options, settings });
    } catch (error) {
      if (!(error instanceof ShaleError && error.code === 'LOCKED')) throw error;
      if (Date.now() >= deadline) {
        throw new ShaleError('LOCKED', `${home} is in use by another writer: ${error.message}`, { cause: error });
      }
    }
    await sleep(LOCK_RETRY_MS * (0.5 + Math.random()));
  }
}

async function openParts(directory: string | undefined, home: string, given: OzoneOptions): Promise<Ozone> {
  const { settings, logger, readOnly } = given;
  /** Run from last to first. */
  const closers: (() => Promise<unknown>)[] = [];
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= closeAll(closers);
    return closing;
  };
  try {
    const blocks = await openBlockStore(home, { settings, logger, readOnly });
    closers.push(() => blocks.close());
    const namespace = await openNamespace(directory, { settings, logger, blocks, options: { readOnly } });
    closers.push(() => namespace.close());
    const client = namespace.client({ user: given.user, sync: true });
    if (!readOnly) {
      // We hold the lock, so whoever opened these keys is gone.
      await namespace.runServices({ openKeyAge: 0 });
      closers.push(() => namespace.runServices());
    }
    // Recon is opened when it is first asked, and catches up then.
    let recon: Promise<Recon> | undefined;
    closers.push(async () => (await recon?.catch(() => undefined))?.close());
    const totals: TotalsSource = async (path) => {
      if (closing) throw new ShaleError('CLOSED', `${home} is closed`);
      recon ??= openRecon(namespace.db, settings?.get('ozone.recon.db.dir')[0] ?? home, { settings, logger });
      return (await recon).summary(path);
    };
    const contents = new Contents(blocks);
    closers.push(() => contents.close());

    const config = configOf(namespace.settings);
    const fileSystemOf = (name: User | string) => {
      const { user } = namespace.client({ user: name });
      // Recon counts what a user may not see.
      const usesRecon = !readOnly && !isRestricted({ config, user } as ReadContext);
      return new RootedFileSystem(namespace, user, contents, usesRecon ? totals : undefined);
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
