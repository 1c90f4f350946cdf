/** The most characters of keys that a log holds. Beyond that, a scan of the table costs little for each change. */
const MAX_CHARACTERS = 2 ** 23;

/**
 * The keys of one table that have changed since its reader last looked, which spare the reader a scan of the table.
 * A log that is new, has overflowed or was reset does not know what changed. It then records nothing until `take`.
 */
export class ChangeLog {
  readonly #keepsDeletions: boolean;
  #keys: Set<string> | undefined;
  #characters = 0;

  /** Without `keepsDeletions`, the log holds only the keys of rows that still exist. */
  constructor({ keepsDeletions }: { readonly keepsDeletions: boolean }) {
    this.#keepsDeletions = keepsDeletions;
  }

  add(key: string): void {
    if (!this.#keys || this.#keys.has(key)) return;
    this.#keys.add(key);
    this.#characters += key.length;
    if (this.#characters > MAX_CHARACTERS) this.reset();
  }

  addDeletion(key: string): void {
    if (this.#keepsDeletions) this.add(key);
    else if (this.#keys?.delete(key)) this.#characters -= key.length;
  }

  /** Returns the keys and empties the log. The result is undefined if any row may have changed. */
  take(): Set<string> | undefined {
    const keys = this.#keys;
    this.#keys = new Set();
    this.#characters = 0;
    return keys;
  }

  /** Makes the reader look at every row the next time. */
  reset(): void {
    this.#keys = undefined;
  }
}
