// Opening a database, which is also its recovery. A writable open goes through these steps:
//
// 1. Lock the directory.
// 2. Read CURRENT, the MANIFEST and OPTIONS, and check them against the files (`recovery/recovered-state.ts`).
// 3. Replay the WALs into memtables (`recovery/wal-replay.ts`).
// 4. Write OPTIONS and a new MANIFEST, and delete obsolete files.
// 5. Flush what was replayed, which retires the old WALs.
//
// A read-only open takes no lock, and does only steps 2 and 3 (`recovery/secondary.ts`).
//
// Invariants:
// - Steps 2 and 3 change no file, so a database that they refuse, or find damaged, stays as it was.
// - No file of an earlier open is appended to, since it may end in a torn or an unsynced record.
// - A crash at any step leaves a directory that the next open recovers in the same way.
import { dirname } from 'node:path';
import { ObsoleteFilePurger } from '../background/obsolete-file-purger.js';
import { comparatorName } from '../format/key-order.js';
import { Copier } from '../fs/copier.js';
import { numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory } from '../fs/files.js';
import { HeldDirectory } from '../manifest/directory-guard.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { guardReadOnlyFileSystem } from '../manifest/guarded-file-system.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import type { Requested } from '../options/options.js';
import { loadValueRules } from '../options/value-rules.js';
import { hasGoLevelDbRunIn } from '../recovery/goleveldb.js';
import { keepInLost } from '../recovery/lost-directory.js';
import { OptionsFileUpdater } from '../recovery/options-file-updater.js';
import { checkExistence, type RecoveredState, readState } from '../recovery/recovered-state.js';
import { readStateBesideWriter, Secondary } from '../recovery/secondary.js';
import { findUnrecordedIngests } from '../recovery/unrecorded-ssts.js';
import { WalReplay } from '../recovery/wal-replay.js';
import type { Environment } from '../state/environment.js';
import { Store } from '../state/store.js';
import { notSupported, systemCode } from '../util/errors.js';
import { Engine } from './engine.js';

/** Recovers the database in a directory, and returns its engine. */
export function openEngine(environment: Environment, requested: Requested): Promise<Engine> {
  return (requested.readOnly ? openReadOnly : openWritable)(environment, requested);
}

async function openWritable(outside: Environment, requested: Requested): Promise<Engine> {
  const { fs } = outside;
  if (!checkExistence(fs, requested)) createDurableDirectory(fs, requested.directory);
  const held = await HeldDirectory.lock(fs, requested.directory);
  const environment = { ...outside, fs: held.fs };
  let engine: Engine | undefined;
  try {
    const recovered = readState(fs, requested);
    refuseWhatCannotBeWritten(recovered, requested);
    engine = await assemble(environment, recovered, requested, held);
    const replay = new WalReplay(engine.store);
    replay.run(recovered.wals);
    await keepUnrecordedIngests(environment, requested.directory, recovered);
    // The MANIFEST's record of a dropped family may be readable and yet not durable. OPTIONS must keep that family's
    // settings until it is, so a new MANIFEST comes first.
    if (recovered.configuration.familyNames.some((name) => !engine?.store.familyNamed(name)))
      rollManifest(engine.store);
    await addNamedFamilies(engine, requested);
    engine.infoLog.start(replay.loss);
    await startWriting(engine, held, replay.loss !== undefined);
    held.check();
    engine.store.isRecovering = false;
    if (replay.loss) environment.warn(replay.loss);
    for (const warning of recovered.configuration.warnings) environment.warn(warning);
    return engine;
  } catch (error) {
    await (engine ? engine.abandon() : held.release());
    throw error;
  }
}

async function openReadOnly(outside: Environment, requested: Requested): Promise<Engine> {
  checkExistence(outside.fs, requested);
  const pin = outside.fs.pin(requested.directory);
  const environment = { ...outside, fs: guardReadOnlyFileSystem(outside.fs, pin.ref) };
  let engine: Engine | undefined;
  try {
    const recovered = await readStateBesideWriter(environment.fs, requested);
    engine = await assemble(environment, recovered, requested, undefined);
    engine.secondary = new Secondary(engine.store, requested, pin);
    await engine.secondary.catchUp(recovered);
    for (const warning of recovered.configuration.warnings) environment.warn(warning);
    return engine;
  } catch (error) {
    if (engine) await engine.abandon();
    else pin.close();
    throw error;
  }
}

/**
 * Creates a directory and syncs every directory above it. Whoever created one of those may have died before syncing.
 */
function createDurableDirectory(fs: FileSystem, directory: string): void {
  ensureDirectory(fs, directory);
  for (let child = directory; dirname(child) !== child; child = dirname(child)) {
    try {
      fs.syncDirectory(dirname(child));
    } catch (error) {
      if (!['EACCES', 'EPERM', 'EROFS'].includes(systemCode(error) ?? '')) throw error;
    }
  }
}

function refuseWhatCannotBeWritten({ version }: RecoveredState, { directory, families }: Requested): void {
  if ([...version.families.values()].some((family) => family.blobFiles.size > 0)) {
    throw notSupported(`${directory} has blob files, so it can only be opened with readOnly`);
  }
  if (version.isLevelDb && [...families.keys()].some((name) => name !== 'default')) {
    throw notSupported(`${directory} is LevelDB's, which has no column families`);
  }
}

/** Saves in `lost/` any ingested SST that the MANIFEST does not list, before it is deleted as an orphan. */
async function keepUnrecordedIngests(
  environment: Environment,
  directory: string,
  { version }: RecoveredState,
): Promise<void> {
  const { fs } = environment;
  const ssts = findUnrecordedIngests(fs, directory, version, numberedFiles(fs.list(directory)));
  for (const kept of await keepInLost(fs, directory, ssts, new Copier(environment))) {
    environment.warn(`the MANIFEST has no record of an ingested table, as after a crash, so it is now ${kept}`);
  }
}

async function assemble(
  environment: Environment,
  recovered: RecoveredState,
  { memoryBudget }: Requested,
  held: HeldDirectory | undefined,
): Promise<Engine> {
  const { version, configuration, families, options, nextFileNumber } = recovered;
  const loading = families.map(
    async (family) => [family, await loadValueRules(family.settings, environment.now)] as const,
  );
  const withRules = await Promise.all(loading);
  const numbers = FileNumbers.startingAt(nextFileNumber);
  const store = new Store(environment, configuration.database, version, numbers, held, memoryBudget);
  try {
    for (const [family, rules] of withRules) store.addFamily(family, rules);
    return new Engine(store, new OptionsFileUpdater(store, configuration, options?.content), held);
  } catch (error) {
    store.release(false);
    throw error;
  }
}

/** Creates the families that the caller named and the database lacks. The next MANIFEST makes them durable. */
async function addNamedFamilies({ store, optionsFile, wals }: Engine, requested: Requested): Promise<void> {
  for (const name of requested.families.keys()) {
    if (store.familyNamed(name)) continue;
    const id = store.version.highestFamily + 1;
    const settings = optionsFile.configuration.family(name, {});
    const rules = await loadValueRules(settings, store.environment.now);
    store.version.apply({
      family: id,
      addedFamily: name,
      comparator: comparatorName(settings.order),
      logNumber: wals.number,
    });
    store.addFamily({ id, name, settings }, rules);
  }
}

/** Writes the current version to a new MANIFEST, and returns that file's number. */
function rollManifest({ environment, settings, version, numbers }: Store): number {
  const manifest = new ManifestWriter(environment.fs, settings.directory, version, numbers);
  manifest.roll();
  manifest.close();
  return manifest.number;
}

/**
 * Steps 4 and 5. The old MANIFEST may end in a torn or an unsynced record, so a new one is made durable before anything
 * is deleted. What the old WALs held is flushed, so that none is ever appended to or replayed again.
 */
async function startWriting(engine: Engine, held: HeldDirectory, hasLoss: boolean): Promise<void> {
  const { store, wals, background } = engine;
  const { environment, settings, version } = store;
  const { fs, now } = environment;
  const families = [...store.families.values()];
  const hasRecovered = families.some((family) => family.active.size > 0);
  const { lastSequence } = store;
  if (!hasRecovered)
    for (const { id } of families)
      version.apply({ family: id, logNumber: wals.number, minLogToKeep: wals.number, lastSequence });

  if (settings.walDirectory !== settings.directory) createDurableDirectory(fs, settings.walDirectory);
  held.configure(settings.walDirectory, version.isLevelDb && hasGoLevelDbRunIn(fs, settings.directory));
  engine.optionsFile.update();
  if (hasLoss) engine.invalidateWalTails();
  if (settings.keepsLastWal && wals.count === 0) wals.begin(lastSequence + 1);
  const purger = new ObsoleteFilePurger(fs, now, settings);
  purger.removeManifestsBut(rollManifest(store));
  purger.removeOrphans(version);
  purger.retireWals(version.minLogToKeep);

  if (hasRecovered) await background.waitFor((done) => engine.flusher.flushEverything(done));
  await engine.upkeep.afterOpen();
}
