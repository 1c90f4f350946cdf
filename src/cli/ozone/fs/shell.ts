import { OzoneError, type PathStatus, type RootedFileSystem } from '../../../ozone/index.js';
import { invalidArgument, ShaleError } from '../../../util/errors.js';
import { escapeText } from '../../common/escape.js';
import { evenIfUnread, type Terminal } from '../../common/tool.js';

export const pathError = (path: string, reason: string): ShaleError => invalidArgument(`\`${path}': ${reason}`);

export const MISSING = 'No such file or directory';

export const childOf = (path: string, name: string): string => `${path.replace(/\/+$/, '')}/${name}`;

/**
 * One run of a shell command. A path that fails is reported and sets the exit status, and the other paths are still
 * tried.
 */
export class Shell {
  readonly fs: RootedFileSystem;
  readonly terminal: Terminal;
  status = 0;
  readonly #name: string;

  constructor(name: string, fs: RootedFileSystem, terminal: Terminal) {
    this.#name = name;
    this.fs = fs;
    this.terminal = terminal;
  }

  /** Prints a line. On a terminal every control character in it is escaped, even a newline within a name. */
  print(line: string): void {
    this.terminal.out.data(Buffer.from(line)).line();
  }

  /** Reports a change that was made. A closed pipe does not stop the command. */
  report(line: string): void {
    evenIfUnread(() => this.print(line));
  }

  warn({ message }: Error): void {
    this.terminal.warn(`${this.#name}: ${escapeText(message)}`);
  }

  fail(error: unknown): void {
    if (!(error instanceof ShaleError || error instanceof OzoneError)) throw error;
    this.status = 1;
    this.warn(error);
  }

  async attempt(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.fail(error);
    }
  }

  /**
   * Runs `work` on every path that the patterns match. All patterns are expanded first, so that the work cannot add to
   * the matches.
   */
  async each(
    patterns: readonly string[],
    work: (status: PathStatus) => unknown,
    ifMissing: (pattern: string) => unknown = (pattern) => this.fail(pathError(pattern, MISSING)),
  ): Promise<void> {
    const expanded: [string, PathStatus[]][] = [];
    for (const pattern of patterns)
      await this.attempt(async () => expanded.push([pattern, await this.fs.glob(pattern)]));
    for (const [pattern, matches] of expanded) {
      if (matches.length === 0) await this.attempt(async () => ifMissing(pattern));
      for (const status of matches) await this.attempt(async () => work(status));
    }
  }

  async expand(patterns: readonly string[]): Promise<PathStatus[]> {
    const found: PathStatus[] = [];
    await this.each(patterns, (status) => found.push(status));
    return found;
  }

  /** Returns the one path that a pattern matches, or the pattern itself if it matches nothing. */
  async destination(pattern: string): Promise<string> {
    const matches = await this.fs.glob(pattern);
    if (matches.length > 1) throw pathError(pattern, 'Too many matches');
    return matches[0]?.path ?? pattern;
  }

  async checkParent(path: string): Promise<void> {
    const { parent } = this.fs.resolve(path);
    const status = await this.fs.find(String(parent));
    if (!status) throw pathError(path, MISSING);
    if (!status.isDirectory) throw pathError(status.path, 'Is not a directory');
  }
}
