// A read-only handle beside a live writer, which deletes files at any time. What was read of the directory is sound
// only if the MANIFEST stood still until every file that it names was open.

import { numberedFiles } from '../fs/file-names.js';
import type { FileSystem, Pin } from '../fs/file-system.js';
import { currentManifest } from '../manifest/manifest-reader.js';
import type { Requested } from '../options/options.js';
import { loadValueRules } from '../options/value-rules.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { ShaleError } from '../util/errors.js';
import { type Survey, survey } from './recovered-state.js';
import { Replay } from './wal-replay.js';

const MAX_ATTEMPTS = 100;

function manifestStamp(fs: FileSystem, directory: string): string {
  const manifest = currentManifest(fs, directory);
  return `${manifest} ${fs.status(manifest)?.size}`;
}

/** Repeats an attempt until it gives a result, or fails although the MANIFEST did not change. */
async function whileStill<T>(
  fs: FileSystem,
  directory: string,
  attempt: (stamp: string) => Promise<T | undefined>,
): Promise<T> {
  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    const stamp = manifestStamp(fs, directory);
    try {
      const result = await attempt(stamp);
      if (result !== undefined) return result;
    } catch (error) {
      if (manifestStamp(fs, directory) === stamp) throw error;
    }
  }
  throw new ShaleError('CONFLICT', `${directory} changed during each of ${MAX_ATTEMPTS} attempts to read it`);
}

export interface StampedSurvey extends Survey {
  readonly stamp: string;
}

export function surveyBesideWriter(fs: FileSystem, requested: Requested): Promise<StampedSurvey> {
  return whileStill(fs, requested.directory, async (stamp) => ({ ...survey(fs, requested), stamp }));
}

/** Brings a read-only store up to what its directory holds now. */
export class Follower {
  readonly #store: Store;
  readonly #requested: Requested;
  readonly #directory: Pin;
  /** The state of the MANIFEST that the store shows, and how far the logs have been replayed on top of it. */
  #shown: { readonly stamp: string; readonly replay: Replay } | undefined;

  constructor(store: Store, requested: Requested, directory: Pin) {
    this.#store = store;
    this.#requested = requested;
    this.#directory = directory;
  }

  close(): void {
    this.#directory.close();
  }

  /** `known` saves reading the MANIFEST again if that has not changed. After a failure the store is as it was. */
  async catchUp(known?: StampedSurvey): Promise<void> {
    const store = this.#store;
    const { fs } = store.environment;
    const { directory } = store.settings;
    await whileStill(fs, directory, async (stamp) => {
      const isStill = (): boolean => manifestStamp(fs, directory) === stamp;
      const shown = this.#shown;
      // A replay that fails may leave part of a batch in a memtable, so it is never continued.
      this.#shown = undefined;
      const replay =
        shown?.stamp === stamp
          ? this.#continue(shown.replay, isStill)
          : await this.#rebuild(known?.stamp === stamp ? known : survey(fs, this.#requested), isStill);
      this.#shown = replay && { stamp, replay };
      return replay;
    });
    store.wakeWatchers();
  }

  #continue(replay: Replay, isStill: () => boolean): Replay | undefined {
    const { environment, settings, catalog } = this.#store;
    const files = numberedFiles(environment.fs.list(settings.walDirectory));
    const logs = files.flatMap(({ type, number }) => (type === 'log' && number >= catalog.minLogToKeep ? number : []));
    return replay.run(logs, isStill) ? replay : undefined;
  }

  async #rebuild({ catalog, families, logs }: Survey, isStill: () => boolean): Promise<Replay | undefined> {
    const store = this.#store;
    const { environment } = store;
    const added = families.filter(({ id }) => !store.families.has(id));
    const loading = added.map(
      async (family) => [family, await loadValueRules(family.settings, environment.now)] as const,
    );
    const withRules = await Promise.all(loading);

    store.snapshots.pinViews(store.families.values());
    const before = { catalog: store.catalog, lastSequence: store.lastSequence };
    const kept = [...store.families.values()].filter(({ id }) => catalog.families.has(id));
    const restarts = kept.map((family) => family.restart(catalog.families.get(family.id)?.levels ?? [[]]));
    store.catalog = catalog;
    store.lastSequence = catalog.lastSequence;
    const created = withRules.map(([family, rules]) => store.addFamily(family, rules));
    const replay = new Replay(store);
    let isSound = false;
    try {
      store.tables.holdFiles();
      isSound = replay.run(logs, isStill);
    } finally {
      for (const finish of restarts) finish(isSound);
      const isGone = (family: Family): boolean =>
        isSound ? !catalog.families.has(family.id) : created.includes(family);
      for (const family of [...store.families.values()].filter(isGone)) store.removeFamily(family);
      if (!isSound) Object.assign(store, before);
    }
    if (isSound && replay.loss) environment.warn(replay.loss);
    return isSound ? replay : undefined;
  }
}
