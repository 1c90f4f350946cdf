import { invalidArgument, ShaleError } from '../../../errors.js';
import { OzoneError, type PathStatus, type RootedFileSystem } from '../../../ozone/index.js';
import { escapeText } from '../../escape.js';
import type { Terminal } from '../../tool.js';

export const pathError = (path: string, reason: string): ShaleError => invalidArgument(`\`${path}': ${reason}`);

export const MISSING = 'No such file or directory';

export const childOf = (path: string, name: string): string => `${path.replace(/\/+$/, '')}/${name}`;

/** One run of a command. A path that fails is reported and sets the exit status, and the others are still tried. */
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

  /** A terminal gets even a newline in a name as an escape. */
  print(line: string): void {
    this.terminal.out.data(Buffer.from(line)).line();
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

  /** Every pattern is expanded before any work is done, so that the work cannot add to the matches. */
  async expand(patterns: readonly string[], ifMissing?: (pattern: string) => unknown): Promise<PathStatus[]> {
    const found: PathStatus[][] = [];
    for (const pattern of patterns) {
      await this.attempt(async () => {
        const matches = await this.fs.glob(pattern);
        if (matches.length > 0) found.push(matches);
        else if (ifMissing) await ifMissing(pattern);
        else throw pathError(pattern, MISSING);
      });
    }
    return found.flat();
  }

  async each(
    patterns: readonly string[],
    work: (status: PathStatus) => unknown,
    ifMissing?: (pattern: string) => unknown,
  ): Promise<void> {
    for (const status of await this.expand(patterns, ifMissing)) await this.attempt(async () => work(status));
  }

  /** The one path that a pattern matches, or else the pattern itself. */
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
