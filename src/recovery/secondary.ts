// Keeps a read-only handle up to date beside a live writer, as RocksDB's secondary instance does.
//
// The writer may delete a file at any time, but only after it has changed the MANIFEST. So what was read of the
// directory is consistent if the MANIFEST stayed the same until every SST and WAL that it needs was open. Otherwise the
// attempt is thrown away and repeated.
//
// While the MANIFEST is unchanged, catching up only replays the new ends of the WALs. After a change, the memtables are
// rebuilt from the new version and its WALs.

import { numberedFiles } from '../fs/file-names.js';
import type { FileSystem, Pin } from '../fs/file-system.js';
import { currentManifest } from '../manifest/manifest-reader.js';
import type { Requested } from '../options/options.js';
import { loadValueRules } from '../options/value-rules.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { ShaleError } from '../util/errors.js';
import { nextTurn } from '../util/next-turn.js';
import { type RecoveredState, readState } from './recovered-state.js';
import { WalReplay } from './wal-replay.js';

const MAX_ATTEMPTS = 100;

/** Returns the name and size of the current MANIFEST. It is only appended to, so they differ after any change. */
function manifestStamp(fs: FileSystem, directory: string): string {
  const manifest = currentManifest(fs, directory);
  return `${manifest} ${fs.status(manifest)?.size}`;
}

/** Repeats an attempt until it gives a result. An error counts only if the MANIFEST did not change meanwhile. */
async function withStableManifest<T>(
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

export interface StampedState extends RecoveredState {
  readonly stamp: string;
}

export function readStateBesideWriter(fs: FileSystem, requested: Requested): Promise<StampedState> {
  return withStableManifest(fs, requested.directory, async (stamp) => ({ ...readState(fs, requested), stamp }));
}

/** Brings a read-only store up to what its directory holds now. */
export class Secondary {
  readonly #store: Store;
  readonly #requested: Requested;
  readonly #directory: Pin;
  /** The MANIFEST that the store reflects, and how far the WALs have been replayed on top of it. */
  #applied: { readonly stamp: string; readonly replay: WalReplay } | undefined;

  constructor(store: Store, requested: Requested, directory: Pin) {
    this.#store = store;
    this.#requested = requested;
    this.#directory = directory;
  }

  close(): void {
    this.#directory.close();
  }

  /**
   * Catches up with the directory. If the caller has just read its state, `known` saves reading that again. After a
   * failure, readers see what they saw before.
   */
  async catchUp(known?: StampedState): Promise<void> {
    const store = this.#store;
    const { fs } = store.environment;
    const { directory } = store.settings;
    await withStableManifest(fs, directory, async (stamp) => {
      const isManifestUnchanged = (): boolean => manifestStamp(fs, directory) === stamp;
      const applied = this.#applied;
      // A replay that fails may leave part of a batch in a memtable, so it is never continued.
      this.#applied = undefined;
      const replay =
        applied?.stamp === stamp
          ? this.#continue(applied.replay, isManifestUnchanged)
          : await this.#rebuild(known?.stamp === stamp ? known : readState(fs, this.#requested), isManifestUnchanged);
      this.#applied = replay && { stamp, replay };
      return replay;
    });
    store.budget.writeBuffers.recheck();
    store.wakeWatchers();
    // Finalizers need a turn of the event loop, which a loop of awaited catch-ups would never give them.
    if (store.pinned.promptForMemtables()) await nextTurn(store.environment);
  }

  #continue(replay: WalReplay, isManifestUnchanged: () => boolean): WalReplay | undefined {
    const { environment, settings, version } = this.#store;
    const files = numberedFiles(environment.fs.list(settings.walDirectory));
    const wals = files.flatMap(({ type, number }) => (type === 'wal' && number >= version.minLogToKeep ? number : []));
    return replay.run(wals, isManifestUnchanged) ? replay : undefined;
  }

  /**
   * Switches every family to a new version and replays its WALs. If that fails, or comes too late, it is all undone.
   */
  async #rebuild(
    { version, families, wals }: RecoveredState,
    isManifestUnchanged: () => boolean,
  ): Promise<WalReplay | undefined> {
    const store = this.#store;
    const { environment } = store;
    const added = families.filter(({ id }) => !store.families.has(id));
    const loading = added.map(
      async (family) => [family, await loadValueRules(family.settings, environment.now)] as const,
    );
    const withRules = await Promise.all(loading);

    store.snapshots.pinViews(store.families.values());
    const before = { version: store.version, lastSequence: store.lastSequence };
    const kept = [...store.families.values()].filter(({ id }) => version.families.has(id));
    const reloads = kept.map((family) => family.beginReload(version.families.get(family.id)?.levels ?? [[]]));
    store.version = version;
    store.lastSequence = version.lastSequence;
    const created = withRules.map(([family, rules]) => store.addFamily(family, rules));
    const replay = new WalReplay(store);
    let isConsistent = false;
    try {
      store.ssts.holdFiles();
      isConsistent = replay.run(wals, isManifestUnchanged);
    } finally {
      for (const finish of reloads) finish(isConsistent);
      const isGone = (family: Family): boolean =>
        isConsistent ? !version.families.has(family.id) : created.includes(family);
      for (const family of [...store.families.values()].filter(isGone)) store.removeFamily(family);
      if (!isConsistent) Object.assign(store, before);
    }
    if (isConsistent && replay.loss) environment.warn(replay.loss);
    return isConsistent ? replay : undefined;
  }
}
