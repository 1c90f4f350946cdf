// Creates and drops column families. Each change runs as an exclusive operation of the engine, since all of them use
// the OPTIONS file and the next family id. The OPTIONS file is written before a creation is recorded in the MANIFEST,
// and after a drop is. So a family in the MANIFEST always has its settings on disk.

import { DEFAULT_FAMILY } from '../manifest/version.js';
import { checkFamilyName } from '../options/options.js';
import type { FamilySettings } from '../options/settings.js';
import { loadValueRules } from '../options/value-rules.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { invalidArgument, notSupported, ShaleError } from '../util/errors.js';
import type { Engine } from './engine.js';

/**
 * Returns a live family, or throws NOT_FOUND. The name is validated only if no family has it, since another program's
 * family may have a name that we would not create.
 */
export function findFamily(store: Store, name: string): Family {
  const family = store.familyNamed(name);
  if (family && !family.isDropped) return family;
  throw new ShaleError(
    'NOT_FOUND',
    `${store.settings.directory} has no column family ${JSON.stringify(checkFamilyName(name))}`,
  );
}

export function checkHasFamilies({ version, settings }: Store): void {
  if (version.isLevelDb) throw notSupported(`${settings.directory} is LevelDB's, which has no column families`);
}

export async function createFamily(engine: Engine, name: string, options: Partial<FamilySettings>): Promise<Family> {
  const { store, background, optionsFile } = engine;
  store.checkWritable();
  checkHasFamilies(store);
  return engine.exclusively(async () => {
    if (store.familyNamed(name)) throw invalidArgument(`the column family ${JSON.stringify(name)} already exists`);
    const settings = optionsFile.configuration.family(name, {}, options);
    const rules = await loadValueRules(settings, store.environment.now);
    const family = { id: store.version.highestFamily + 1, name, settings };
    if (store.failure) throw store.refusal(store.failure);
    optionsFile.update([family]);
    await background.waitFor((done) =>
      background.request({ type: 'createFamily', family, logNumber: engine.wals.number }, (error) => {
        if (!error) store.addFamily(family, rules);
        done(error);
      }),
    );
    return findFamily(store, name);
  });
}

/**
 * Drops a family. Writes to it are refused at once, but it keeps its memtables, and so its WALs, until the drop is
 * durable.
 */
export async function dropFamily(engine: Engine, name: string): Promise<void> {
  const { store, background } = engine;
  store.checkWritable();
  if (name === DEFAULT_FAMILY) throw invalidArgument('the default column family cannot be dropped');
  return engine.exclusively(async () => {
    const family = findFamily(store, name);
    family.isDropped = true;
    try {
      await engine.writer.drain();
      // Open scans outlive the drop. A flush lets them go on from an SST, so that they do not keep the memtable.
      if (family.memtablePins.size > 0) engine.flusher.flush([family]);
      await background.waitFor((done) =>
        background.request({ type: 'dropFamily', family: family.id }, (error) => {
          if (!error) store.removeFamily(family);
          done(error);
        }),
      );
    } catch (error) {
      family.isDropped = false;
      throw error;
    }
    engine.optionsFile.update();
  });
}
