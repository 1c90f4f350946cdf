import { type Problem, problemOf, ShaleError, systemCode } from '../util/errors.js';

/** Collects the problems that `verify` or `repair` finds, without duplicates. */
export class Findings {
  readonly #problems = new Map<string, Problem>();
  readonly #files = new Set<string>();
  readonly #reportsReadErrors: boolean;

  /**
   * With `reportsReadErrors`, a read that fails with EIO counts as a problem of the file. Repair must not ask for that,
   * since the read may succeed next time and the file would have been given up for nothing.
   */
  constructor(reportsReadErrors = false) {
    this.#reportsReadErrors = reportsReadErrors;
  }

  get problems(): Problem[] {
    return [...this.#problems.values()];
  }

  hasProblemIn(file: string): boolean {
    return this.#files.has(file);
  }

  add(file: string, reason: string, offset?: number): void {
    this.#problems.set(JSON.stringify([file, offset, reason]), { file, offset, reason });
    this.#files.add(file);
  }

  /** Records an error that shows damage in a file, and rethrows any other error. */
  addError(file: string, error: unknown): void {
    if (!(error instanceof ShaleError)) throw error;
    if (error.code !== 'CORRUPTION' && !(this.#reportsReadErrors && systemCode(error) === 'EIO')) throw error;
    const problem = problemOf(error, file);
    this.add(problem.file, problem.reason, problem.offset);
  }

  /** Returns the result of `read`. If `read` meets damage, this records the problem and returns undefined. */
  attempt<T>(file: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      this.addError(file, error);
      return undefined;
    }
  }
}
