// Creating and dropping column families. Each waits for the one before, since they share the OPTIONS file and the ids.

import { DEFAULT_FAMILY } from '../manifest/version.js';
import { checkFamilyName } from '../options/options.js';
import type { FamilySettings } from '../options/settings.js';
import { loadValueRules } from '../options/value-rules.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { invalidArgument, notSupported, ShaleError } from '../util/errors.js';
import type { Engine } from './engine.js';

/** Another program's family is found by any name, though we would not create one of that name. */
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

/** The family keeps its memtables, and so its logs, until the drop is durable. */
export async function dropFamily(engine: Engine, name: string): Promise<void> {
  const { store, background } = engine;
  store.checkWritable();
  if (name === DEFAULT_FAMILY) throw invalidArgument('the default column family cannot be dropped');
  return engine.exclusively(async () => {
    const family = findFamily(store, name);
    family.isDropped = true;
    try {
      await engine.writer.drain();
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
