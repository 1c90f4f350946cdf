import { ShaleError } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import type { reconDatabase } from '../databases/recon.js';
import type { DefinedDatabase } from '../definitions/database-definition.js';
import { logToStandardError } from '../services/logging.js';
import { type ComponentOptions, openComponent } from '../services/open-component.js';
import { repeatUntilClosed } from '../services/periodic.js';
import { Semaphore } from '../services/semaphore.js';
import { loadSettings } from '../settings/settings.js';
import { checkProperties, checkString, invalid } from '../util/checks.js';
import { Follower } from './follower.js';
import { followerDatabase, type OmDatabase } from './sources.js';
import { type PathSummary, Summariser } from './summary.js';

/** The options of `openRecon`. */
export type ReconOptions = ComponentOptions;

/** Indexes and totals of a namespace, kept in the tables of Ozone's Recon and updated by following `om.db`. */
export interface Recon extends AsyncDisposable {
  /** Recon's tables, for reading only. They are complete once `catchUp` has resolved, and until a rebuild starts. */
  readonly tables: DefinedDatabase<typeof reconDatabase>['tables'];
  /**
   * Updates the tables with everything that was written to `om.db` before the call. It reads the WAL if it can, and
   * otherwise rebuilds the tables; `rebuilt` says whether it did.
   */
  catchUp(): Promise<{ readonly rebuilt: boolean }>;
  /** Discards the tables' contents and computes them again from `om.db`. Call it after restoring `om.db`. */
  rebuild(): Promise<void>;
  /**
   * Catches up, and returns the totals of `/`, `/volume`, `/volume/bucket` or a path within a bucket. The result is
   * undefined if the path does not exist. ACLs, links and snapshots are ignored.
   */
  summary(path: string): Promise<PathSummary | undefined>;
  /** Finishes the pending calls and closes Recon's database. Closing `om.db` also closes Recon. */
  close(): Promise<void>;
}

/**
 * Opens or creates `recon-container-key.db` in `directory`, and makes it follow `om`, which may be read-only. Recon
 * catches up on request, and periodically: by default, every 5 seconds.
 */
export async function openRecon(om: OmDatabase, directory: string, options: ReconOptions = {}): Promise<Recon> {
  if (om?.definition !== omDatabase) throw invalid('Recon needs a database opened as omDatabase');
  checkProperties("openRecon's options", options, ['settings', 'logger']);
  const { logger = logToStandardError, settings = await loadSettings({ environment: {} }) } = options;
  const db = await openComponent(followerDatabase, directory, { settings, logger });
  const follower = new Follower(om, db);
  const mutex = new Semaphore(1);
  let closing: Promise<void> | undefined;

  const enqueue = async <Result>(work: () => Promise<Result>): Promise<Result> => {
    if (closing) throw new ShaleError('CLOSED', `${db.path} is closed`);
    return mutex.run(work);
  };
  const catchUp: Recon['catchUp'] = () => enqueue(async () => ({ rebuilt: await follower.catchUp() }));
  const close = (): Promise<void> => {
    om.off('close', closeQuietly);
    closing ??= mutex.run(() => follower.close().finally(() => db.close()));
    return closing;
  };
  const closeQuietly = (): void => void close().catch(() => undefined);
  om.on('close', closeQuietly);

  const interval = settings.get('ozone.recon.om.snapshot.task.interval.delay');
  const run = async (): Promise<void> => {
    await catchUp().catch((error) => (closing ? undefined : Promise.reject(error)));
  };
  repeatUntilClosed(db, { name: `${db.path}: catching up`, interval, run }, logger);

  return {
    tables: db.tables,
    catchUp,
    rebuild: () => enqueue(() => follower.rebuild()),
    summary: (path) =>
      enqueue(async () => {
        checkString('the path', path);
        await follower.catchUp();
        return new Summariser(db.tables).summarise(path);
      }),
    close,
    [Symbol.asyncDispose]: close,
  };
}
