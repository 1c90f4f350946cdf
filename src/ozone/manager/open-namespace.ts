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
  /** Ozone's settings, from `loadSettings`. By default, Ozone's defaults apply and the environment is ignored. */
  readonly settings?: Settings | undefined;
  /** Options for opening `om.db`, such as `readOnly`. They override those that the settings give. */
  readonly options?: OpenOptions | undefined;
  /** The allocator of the keys' blocks. Without one, blocks are only ids, with no contents, and none is ever freed. */
  readonly blocks?: BlockAllocator | undefined;
  /** Whether purging and expiry run in the background, as they do by default. If not, only `runServices` runs them. */
  readonly services?: boolean | undefined;
  /** The clock, which returns milliseconds since 1970. The default is `Date.now`. */
  readonly now?: (() => number) | undefined;
  /** The function that receives log messages. By default they are written to standard error. */
  readonly logger?: Logger | undefined;
}

/**
 * The volumes, buckets and keys of an open `om.db`. A namespace handles requests within this process, and writes the
 * rows that Ozone's rules prescribe. It is not Apache Ozone's service, and has no network protocol.
 */
export interface Namespace extends Upgrades, AsyncDisposable {
  /** The underlying `om.db`, which you may read, follow or back up. Never write to it: the namespace caches rows. */
  readonly db: DefinedDatabase<typeof omDatabase>;
  /** The settings that the namespace was opened with. */
  readonly settings: Settings;
  /** Returns a client, which has one method for each type of request and sends them all as one user. */
  client(options?: ClientOptions): NamespaceClient;
  /** Handles one request and resolves to its response. A refused request rejects with an `OzoneError`. */
  submit<Type extends RequestType>(request: OzoneRequest<Type> & { readonly type: Type }): Promise<ResponseOf<Type>>;
  /** Runs the background services once: expires old open keys and uploads, and purges all that can be purged. */
  runServices(options?: ServiceOptions): Promise<ServiceReport>;
  /** Stops the services, finishes the requests that were accepted, and closes the database. */
  close(): Promise<void>;
}

const OPTIONS = ['settings', 'options', 'blocks', 'services', 'now', 'logger'];

/** Opens or creates the namespace whose `om.db` is in `directory`. If that is undefined, the settings locate it. */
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

/** Assembles a namespace around a database that is open and has all the tables of `om.db`. */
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
