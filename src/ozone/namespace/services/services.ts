import { ShaleError } from '../../../index.js';
import { repeatUntilClosed } from '../../services/periodic.js';
import { checkField, integer, maybe, shape } from '../fields.js';
import type { Pipeline } from '../pipeline.js';
import { expireOpenKeys, expireUploads } from './expire.js';
import type { ServiceContext } from './pages.js';
import { purgeDirectories } from './purge-directories.js';
import { purgeKeys } from './purge-keys.js';

/** The options of `Namespace.runServices`. They override the settings for this one run. */
export interface ServiceOptions {
  /**
   * The idle time in milliseconds after which an open key expires. The default is the setting
   * `ozone.om.open.key.expire.threshold`.
   */
  readonly openKeyAge?: number | undefined;
  /**
   * The age in milliseconds at which a multipart upload expires. The default is the setting
   * `ozone.om.open.mpu.expire.threshold`.
   */
  readonly uploadAge?: number | undefined;
}

/** The work that one call of `Namespace.runServices` did. */
export interface ServiceReport {
  /** The number of open keys that were abandoned because of their age. */
  expiredOpenKeys: number;
  /** The number of multipart uploads that were aborted because of their age. */
  expiredUploads: number;
  /** The number of deleted directories that were purged, including their subdirectories. */
  purgedDirectories: number;
  /** The number of deleted or overwritten key versions that were purged. A set of unused blocks counts as one. */
  purgedKeys: number;
}

const checkOptions = shape({ openKeyAge: maybe(integer(0)), uploadAge: maybe(integer(0)) });

/**
 * Schedules the background services, which purge deleted data and expire open keys and uploads. Only one service runs
 * at a time. What they keep in memory only spares them scans, so they need no recovery after a crash.
 */
export class Services {
  readonly #context: ServiceContext;
  readonly #stopping = new AbortController();
  readonly #ages: { readonly openKeyAge: number; readonly uploadAge: number };
  #last: Promise<unknown> = Promise.resolve();

  constructor(pipeline: Pipeline) {
    const { settings } = pipeline.parts.config;
    this.#context = { pipeline, signal: this.#stopping.signal, oldest: new Map() };
    this.#ages = {
      openKeyAge: settings.get('ozone.om.open.key.expire.threshold'),
      uploadAge: settings.get('ozone.om.open.mpu.expire.threshold'),
    };
  }

  start(): void {
    const context = this.#context;
    const { db, config, log } = context.pipeline.parts;
    const { settings } = config;
    const repeat = (name: string, interval: number, task: () => Promise<unknown>): void =>
      repeatUntilClosed(db, { name, interval, run: async () => void (await this.#enqueue(task)) }, log);
    repeat('the purge of keys', settings.get('ozone.block.deleting.service.interval'), async () => {
      await this.#runMaintenance();
      await purgeKeys(context, settings.get('ozone.key.deleting.limit.per.task'));
    });
    repeat('the purge of directories', settings.get('ozone.directory.deleting.service.interval'), () =>
      purgeDirectories(context),
    );
    repeat('the expiry of open keys', settings.get('ozone.om.open.key.cleanup.service.interval'), () =>
      expireOpenKeys(context, this.#ages.openKeyAge),
    );
    repeat('the expiry of uploads', settings.get('ozone.om.open.mpu.cleanup.service.interval'), () =>
      expireUploads(context, this.#ages.uploadAge),
    );
  }

  /** Stops the services, and waits for a running one to finish its current step. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#last;
  }

  async runAll(options: ServiceOptions = {}): Promise<ServiceReport> {
    const { openKeyAge, uploadAge } = checkField(checkOptions, "runServices' options", options);
    const context = this.#context;
    if (context.signal.aborted) throw new ShaleError('CLOSED', 'the namespace is closed');
    return this.#enqueue(async () => {
      const expiredOpenKeys = await expireOpenKeys(context, openKeyAge ?? this.#ages.openKeyAge);
      const expiredUploads = await expireUploads(context, uploadAge ?? this.#ages.uploadAge);
      while ((await this.#runMaintenance()) > 0);
      const directories = await purgeDirectories(context);
      return {
        expiredOpenKeys,
        expiredUploads,
        purgedDirectories: directories,
        purgedKeys: await purgeKeys(context, Infinity),
      };
    });
  }

  async #runMaintenance(): Promise<number> {
    let done = 0;
    for (const task of this.#context.pipeline.maintenanceTasks) if (!this.#context.signal.aborted) done += await task();
    return done;
  }

  #enqueue<Result>(task: () => Promise<Result>): Promise<Result> {
    const { pipeline, signal } = this.#context;
    const result = this.#last.then(async () => {
      // An empty write resolves any batch that is in doubt, so that the task starts from the rows as they really are.
      // It also fails if the namespace is read-only, before the task can touch a block or a snapshot's database.
      if (!signal.aborted) await pipeline.transact(() => {});
      return task();
    });
    this.#last = result.catch(() => {});
    return result;
  }
}
