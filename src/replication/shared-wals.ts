import { archivePath, walPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
import type { Store } from '../state/store.js';
import { promptWhileHeld } from '../util/collector-prompt.js';

const byStore = new WeakMap<Store, SharedWals>();

/**
 * The WALs that one database's streams of updates are reading. All the streams in a WAL share one descriptor, so
 * streams that the program has dropped cannot use up descriptors, however many they are.
 */
export class SharedWals {
  /** Where a WAL may be. WALs only ever move from the first of these to the second. */
  readonly directories: readonly string[];
  readonly #store: Store;
  readonly #open = new Map<number, { readonly file: ReadableFile; references: number }>();

  static of(store: Store): SharedWals {
    const wals = byStore.get(store) ?? new SharedWals(store);
    byStore.set(store, wals);
    return wals;
  }

  private constructor(store: Store) {
    const { walDirectory } = store.settings;
    this.directories = [walDirectory, archivePath(walDirectory)];
    this.#store = store;
    store.events.listenersOf('flush', this.#watchRetired).add(this.#watchRetired);
  }

  /** Returns the WAL with this number, which the caller must then release, or undefined if it is gone. */
  retain(number: number): ReadableFile | undefined {
    // The WAL is looked for even if it is open, so that whether a stream finds it does not depend on other streams.
    const file = this.#find(number);
    const shared = this.#open.get(number);
    if (file && shared) {
      file.close();
      shared.references++;
      return shared.file;
    }
    if (file) this.#open.set(number, { file, references: 1 });
    this.#watchRetired();
    return file;
  }

  release(number: number): void {
    const shared = this.#open.get(number);
    if (!shared || --shared.references > 0) return;
    this.#open.delete(number);
    shared.file.close();
  }

  /** A WAL that has been deleted keeps its space on disk while it is open. */
  readonly #oldestRetired = (): object | undefined => {
    for (const [number, shared] of this.#open) if (number < this.#store.version.minLogToKeep) return shared;
    return undefined;
  };

  readonly #watchRetired = (): void => promptWhileHeld(this.#oldestRetired);

  #find(number: number): ReadableFile | undefined {
    const { fs } = this.#store.environment;
    for (const directory of this.directories) {
      try {
        return fs.openForReading(walPath(directory, number));
      } catch (error) {
        if (!isRemoved(fs, error)) throw error;
      }
    }
    return undefined;
  }
}
