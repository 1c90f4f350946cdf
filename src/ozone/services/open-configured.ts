import { type Database, MemoryBudget, type OpenOptions } from '../../index.js';
import { type DatabaseDefinition, type DefinedDatabase, openDatabase } from '../definitions/database-definition.js';
import { locate, openOptionsFor, sharedSizesFor, withoutSizes } from '../settings/open-options.js';
import { Settings } from '../settings/settings.js';
import { checkProperties, checkString, invalid, mustBe } from '../util/checks.js';
import { forwardEvents, type Logger, logToStandardError } from './logging.js';
import { repeatUntilClosed, type Schedule } from './periodic.js';
import { Semaphore } from './semaphore.js';
import { compactSmallFiles } from './small-files.js';

const MINUTE = 60_000;
const SMALL_FILES = 'hdds.datanode.rocksdb.auto-compaction-small-sst-file';
const OM_SERVICE = 'ozone.om.compaction.service';

/** Limits concurrent small-file compactions. Databases opened with the same `Settings` count as one datanode's. */
const semaphoresBySettings = new WeakMap<Settings, Semaphore>();
/** The cache and the memtables that each datanode's databases share. */
const budgetsBySettings = new WeakMap<Settings, MemoryBudget>();

/** The options of `openConfigured`. */
export interface ConfiguredOptions {
  /** The database's directory. By default the settings determine it. */
  readonly directory?: string | undefined;
  /** Options for opening the database. They override those that the settings give. */
  readonly options?: OpenOptions | undefined;
  /** The function that receives log messages. By default they are written to standard error. */
  readonly logger?: Logger | undefined;
}

/**
 * Opens a database in the directory and with the options that Ozone's settings prescribe. Unless it is read-only, the
 * compaction services that the settings enable run until it is closed. The datanode databases that are opened with the
 * same `settings` share one `MemoryBudget`.
 */
export async function openConfigured<Definition extends DatabaseDefinition<object>>(
  definition: Definition,
  settings: Settings,
  given: ConfiguredOptions = {},
): Promise<DefinedDatabase<Definition>> {
  checkProperties("openConfigured's options", given, ['directory', 'options', 'logger']);
  if (!(settings instanceof Settings)) throw mustBe('the settings', 'from loadSettings', settings);
  const name = checkString("the definition's name", definition?.name);
  const { directory = locate(settings, name), options = {}, logger = logToStandardError } = given;
  if (typeof logger !== 'function') throw mustBe('the logger', 'a function', logger);
  if (directory === undefined) throw invalid(`the settings do not say where ${name} is: give its directory`);
  const overrides = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  const prescribed = openOptionsFor(definition, settings);
  const memoryBudget = options.memoryBudget ?? datanodeBudget(definition, settings, overrides);
  const combined = { ...(memoryBudget ? { ...withoutSizes(prescribed), memoryBudget } : prescribed), ...overrides };
  const log: Logger = (level, message) => logger(level, `${directory}: ${message}`);
  const tables = name === 'om.db' && !options.readOnly ? tablesToCompact(definition, settings, log) : [];

  const db = await openDatabase(definition, directory, combined);
  if (options.readOnly) return db;
  if (settings.get('hadoop.hdds.db.rocksdb.logging.enabled')) {
    forwardEvents(db, settings.get('hadoop.hdds.db.rocksdb.logging.level'), log);
  }
  if (tables.length > 0) repeatUntilClosed(db, tableCompaction(db, tables, settings), log);
  if (name === 'container.db' && settings.get(SMALL_FILES)) repeatUntilClosed(db, smallFiles(db, settings), log);
  if (settings.get('ozone.metastore.rocksdb.statistics') !== 'OFF') {
    const run = () => log('INFO', `statistics: ${JSON.stringify({ ...db.stats(), ...db.metrics() }, withoutBuckets)}`);
    repeatUntilClosed(db, { name: 'the dump of statistics', interval: 10 * MINUTE, run }, log);
  }
  return db;
}

/** Returns the budget of a datanode's database. One whose caller gave it a size of its own stays outside the budget. */
function datanodeBudget(
  definition: DatabaseDefinition<object>,
  settings: Settings,
  overrides: OpenOptions,
): MemoryBudget | undefined {
  const sizes = sharedSizesFor(definition, settings);
  if (!sizes || Object.keys(withoutSizes(overrides)).length < Object.keys(overrides).length) return undefined;
  const budget = budgetsBySettings.get(settings) ?? new MemoryBudget(sizes);
  budgetsBySettings.set(settings, budget);
  return budget;
}

const withoutBuckets = (name: string, value: unknown): unknown =>
  name === 'buckets' && Array.isArray(value) ? undefined : value;

function tablesToCompact({ tables }: DatabaseDefinition<object>, settings: Settings, log: Logger): string[] {
  if (!settings.get(`${OM_SERVICE}.enabled`)) return [];
  const key = `${OM_SERVICE}.columnfamilies`;
  const listed = settings.get(key);
  const known = listed.filter((name) => name in tables);
  if (listed.length > 0 && known.length === 0) throw invalid(`${key} names no table of om.db`);
  for (const name of listed)
    if (!(name in tables)) log('WARN', `${key} names ${JSON.stringify(name)}, which is no table`);
  return known;
}

function tableCompaction(db: Database, tables: readonly string[], settings: Settings): Schedule {
  return {
    name: 'the compaction service',
    interval: settings.get(`${OM_SERVICE}.run.interval`),
    timeout: settings.get(`${OM_SERVICE}.timeout`),
    async run(signal) {
      for (const name of tables) {
        if (db.columnFamilyNames().includes(name)) await db.columnFamily(name).compactRange({ signal });
      }
    },
  };
}

function smallFiles(db: Database, settings: Settings): Schedule {
  const semaphore = semaphoresBySettings.get(settings) ?? new Semaphore(settings.get(`${SMALL_FILES}.threads`));
  semaphoresBySettings.set(settings, semaphore);
  const limits = {
    size: settings.get(`${SMALL_FILES}-size-threshold`),
    count: settings.get(`${SMALL_FILES}-num-threshold`),
  };
  return {
    name: 'the compaction of small files',
    interval: settings.get(`${SMALL_FILES}.interval.minutes`) * MINUTE,
    run: (signal) => semaphore.run(() => compactSmallFiles(db, limits, signal)),
  };
}
