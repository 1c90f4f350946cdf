import path from 'node:path';
import type { Database, OpenOptions } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import type { DefinedDatabase } from '../definitions/database-definition.js';
import type { BlockAllocator } from '../namespace/blocks.js';
import { type ClientOptions, clientOf, type NamespaceClient } from '../namespace/client.js';
import { configOf } from '../namespace/config.js';
import { Pipeline } from '../namespace/pipeline.js';
import { addRequests } from '../namespace/requests/index.js';
import { type ServiceOptions, type ServiceReport, Services } from '../namespace/services/services.js';
import type { OzoneRequest, RequestType, ResponseOf } from '../protocol/operations.js';
import { type Logger, logToStandardError } from '../services/logging.js';
import { openConfigured } from '../services/open-configured.js';
import { locate } from '../settings/open-options.js';
import { loadSettings, type Settings } from '../settings/settings.js';
import { addSnapshots } from '../snapshots/index.js';
import { addUpgrades, type Upgrades } from '../upgrade/index.js';
import { checkVersionFile, StoredLayout } from '../upgrade/stored-layout.js';
import { checkProperties, checkString, invalid, mustBe } from '../util/checks.js';

/** The options of `openNamespace`. */
export interface NamespaceOptions {
  /** The default is Ozone's defaults, whatever the environment holds. */
  readonly settings?: Settings | undefined;
  /** For the database. These outrank the settings. */
  readonly options?: OpenOptions | undefined;
  /** Without one, blocks are records only: ids with no bytes behind them. */
  readonly blocks?: BlockAllocator | undefined;
  /** With `false`, purging and expiry happen only in `runServices`. */
  readonly services?: boolean | undefined;
  /** The time in milliseconds. The default is `Date.now`. */
  readonly now?: (() => number) | undefined;
  /** The default writes to standard error. */
  readonly logger?: Logger | undefined;
}

/** The Ozone Manager's volumes, buckets and keys, as a service in this process. */
export interface Namespace extends Upgrades, AsyncDisposable {
  /** Its `om.db`, to read, follow or back up. A write to it would go behind the namespace's caches. */
  readonly db: DefinedDatabase<typeof omDatabase>;
  readonly settings: Settings;
  client(options?: ClientOptions): NamespaceClient;
  submit<Type extends RequestType>(request: OzoneRequest<Type> & { readonly type: Type }): Promise<ResponseOf<Type>>;
  /** Expires what is too old, and purges all that can be purged. */
  runServices(options?: ServiceOptions): Promise<ServiceReport>;
  /** Finishes the requests that were accepted, and closes the database. */
  close(): Promise<void>;
}

const OPTIONS = ['settings', 'options', 'blocks', 'services', 'now', 'logger'];

/** Opens or creates the namespace whose `om.db` is in `directory`, or else where the settings say. */
export async function openNamespace(directory: string | undefined, given: NamespaceOptions = {}): Promise<Namespace> {
  checkProperties("openNamespace's options", given, OPTIONS);
  const { settings = await loadSettings({ environment: {} }), options, logger, blocks, now, services } = given;
  if (blocks !== undefined && (typeof blocks?.allocate !== 'function' || typeof blocks.release !== 'function')) {
    throw mustBe('blocks', 'an object with allocate and release', blocks);
  }
  if (now !== undefined && typeof now !== 'function') throw mustBe('now', 'a function', now);
  if (services !== undefined && typeof services !== 'boolean') throw mustBe('services', 'true or false', services);
  if (directory === '') throw invalid('the directory must not be empty');
  const own = directory === undefined ? undefined : path.resolve(checkString('the directory', directory), 'om.db');
  const located = own ?? locate(settings, 'om.db');
  if (located !== undefined) checkVersionFile(path.dirname(located));
  const db = await openConfigured(omDatabase, settings, { directory: own, options, logger });
  try {
    return await serve(db, path.dirname(located as string), { ...given, settings });
  } catch (error) {
    await db.close();
    throw error;
  }
}

/** The namespace of a database that is open, with all its tables. */
export async function serve(
  db: Database,
  directory: string,
  given: NamespaceOptions & { readonly settings: Settings },
): Promise<Namespace> {
  const { settings, blocks, now = Date.now, logger: log = logToStandardError } = given;
  const isReadOnly = given.options?.readOnly === true;
  const pipeline = new Pipeline({ db, config: configOf(settings, blocks?.blockSize), isReadOnly, blocks, now, log });
  const layout = await StoredLayout.load(directory, pipeline.rows, isReadOnly);
  await addRequests(pipeline);
  await addSnapshots(pipeline, directory);
  const upgrades = addUpgrades(pipeline, layout);
  const services = new Services(pipeline);
  if (!isReadOnly && given.services !== false) services.start();

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= pipeline.close(services.stop()).finally(() => db.close());
    return closing;
  };
  const members: Omit<Namespace, keyof Upgrades> = {
    db: db as Namespace['db'],
    settings,
    client: (options) => clientOf(pipeline, options),
    submit: (request) => pipeline.submit(request),
    runServices: (options) => services.runAll(options),
    close,
    [Symbol.asyncDispose]: close,
  };
  return { ...upgrades, ...members };
}
