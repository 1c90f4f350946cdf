import { ObsoleteFilePurger } from '../background/obsolete-file-purger.js';
import { optionsPath, temporaryPath } from '../fs/file-names.js';
import { replaceFile } from '../fs/files.js';
import type { Configuration } from '../options/configuration.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { Store } from '../state/store.js';

/** Keeps the directory's OPTIONS file in step with the families. */
export class OptionsFileUpdater {
  readonly configuration: Configuration;
  /** The content of the newest OPTIONS file. It is undefined if there is none, or after a write that failed. */
  content: Buffer | undefined;
  readonly #store: Store;

  constructor(store: Store, configuration: Configuration, content: Buffer | undefined) {
    this.#store = store;
    this.configuration = configuration;
    this.content = content;
  }

  /**
   * Writes a new OPTIONS file if its content would differ. `coming` are families about to be created: they are written
   * here before the MANIFEST has them, so that no family ever exists without its settings.
   */
  update(coming: readonly FamilyDescriptor[] = []): void {
    const { environment, settings, version, families, numbers } = this.#store;
    const { fs, now } = environment;
    if (version.isLevelDb) return;
    const content = this.configuration.render([...families.values(), ...coming]);
    if (this.content?.equals(content)) return;
    const number = numbers.take();
    this.content = undefined;
    replaceFile(fs, optionsPath(settings.directory, number), temporaryPath(settings.directory, number), content);
    this.content = content;
    new ObsoleteFilePurger(fs, now, settings).removeOptionsBut(number);
  }
}
