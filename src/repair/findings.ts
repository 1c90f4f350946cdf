import { type Problem, problemOf, ShaleError, systemCode } from '../util/errors.js';

/** Gathers problems, each once. An error that says nothing about a file's content is thrown on. */
export class Findings {
  readonly #problems = new Map<string, Problem>();
  readonly #files = new Set<string>();
  readonly #reportsReadErrors: boolean;

  /** A read that failed may work the next time, so a repair must not act on one. */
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

  addError(file: string, error: unknown): void {
    if (!(error instanceof ShaleError)) throw error;
    if (error.code !== 'CORRUPTION' && !(this.#reportsReadErrors && systemCode(error) === 'EIO')) throw error;
    const problem = problemOf(error, file);
    this.add(problem.file, problem.reason, problem.offset);
  }

  /** Undefined if `read` met damage. */
  attempt<T>(file: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      this.addError(file, error);
      return undefined;
    }
  }
}
