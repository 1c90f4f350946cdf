// The argument parser of `shale ldb`.
//
// The syntax of RocksDB's ldb forces it to be written by hand. Every word that starts with two dashes is a flag,
// wherever it stands, and takes a value only after `=`. Every other word is an operand, even one that starts with a
// dash, such as the key `-1`, which a parsing library would read as short flags. The first operand is the command.

import { bytesOfText } from '../../format/byte-text.js';
import { invalidArgument } from '../../util/errors.js';
import { decodeHex } from './hex.js';

const INT_MAX = 2 ** 31 - 1;

export interface KeyLimits {
  readonly from?: Buffer | undefined;
  /** The end of the range, which is exclusive. */
  readonly to?: Buffer | undefined;
}

export class Arguments {
  readonly command: string | undefined;
  readonly operands: readonly string[];
  /** The flags by name. A flag without `=` has the value undefined. If a flag is repeated, the last one counts. */
  readonly flags = new Map<string, string | undefined>();

  constructor(args: readonly string[]) {
    for (const arg of args) {
      const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
      if (name !== undefined) this.flags.set(name, value);
    }
    [this.command, ...this.operands] = args.filter((arg) => !arg.startsWith('--'));
  }

  get hexKeys(): boolean {
    return this.isSet('hex') || this.isSet('key_hex');
  }

  get hexValues(): boolean {
    return this.isSet('hex') || this.isSet('value_hex');
  }

  get familyName(): string {
    return this.text('column_family') ?? 'default';
  }

  /** Returns an operand that the command's declaration guarantees to be there. */
  operand(position: number): string {
    return this.operands[position] as string;
  }

  /** Returns a flag's value. An empty value, as from a script's unset variable, counts as an absent flag. */
  text(name: string): string | undefined {
    return this.flags.get(name) || undefined;
  }

  required(name: string): string {
    const value = this.text(name);
    if (value === undefined) throw invalidArgument(`${this.command} needs --${name}=…`);
    return value;
  }

  boolean(name: string): boolean | undefined {
    if (!this.flags.has(name)) return undefined;
    const value = this.text(name)?.toLowerCase() ?? 'true';
    if (value !== 'true' && value !== 'false') throw invalidArgument(`--${name} must be true or false, not "${value}"`);
    return value === 'true';
  }

  isSet(name: string): boolean {
    return this.boolean(name) ?? false;
  }

  integer(name: string, least = -INT_MAX, most = INT_MAX): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = /^\s*[-+]?\d+\s*$/.test(text) ? Number(text) : Number.NaN;
    if (value >= least && value <= most) return value;
    throw invalidArgument(`--${name} must be a whole number from ${least} to ${most}, not "${text}"`);
  }

  /** The value of `--max_keys`. A negative number means no limit. */
  get maxKeys(): number {
    const limit = this.integer('max_keys') ?? -1;
    return limit < 0 ? Number.POSITIVE_INFINITY : limit;
  }

  key(text: string): Buffer {
    return wordBytes('key', text, this.hexKeys);
  }

  value(text: string): Buffer {
    return wordBytes('value', text, this.hexValues);
  }

  limits(isHex = this.hexKeys): KeyLimits {
    const [from, to] = ['from', 'to'].map((name) => {
      const text = this.text(name);
      return text === undefined ? undefined : wordBytes(`--${name} key`, text, isHex);
    });
    return { from, to };
  }
}

function wordBytes(what: string, text: string, isHex: boolean): Buffer {
  // Where the system does not show the arguments' bytes, U+FFFD may stand for any that were not UTF-8.
  if (text.includes('\ufffd')) throw invalidArgument(`the ${what} is not UTF-8: give it in hexadecimal, with --hex`);
  return isHex ? decodeHex(what, Buffer.from(text)) : bytesOfText(text);
}
