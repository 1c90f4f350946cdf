// The declarations from which the tree of `shale ozone` commands is built, and the flag values that a command receives.

import type { Settings } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Terminal } from '../../common/tool.js';

export interface Flag {
  /** The flag's spellings, with their dashes. Code asks for the flag by the first. */
  readonly names: readonly [string, ...string[]];
  /**
   * The name of the flag's value in the help. A flag without one is a switch, which may be given `=true` or `=false`.
   */
  readonly value?: string;
  readonly repeats?: boolean;
  readonly help: string;
}

export interface Invocation {
  readonly flags: Flags;
  readonly operands: readonly string[];
  readonly settings: Settings;
  readonly terminal: Terminal;
}

interface Described {
  readonly summary: string;
  readonly flags?: readonly Flag[];
  /** Text for the end of the command's help. */
  readonly details?: string;
}

export interface Action extends Described {
  /** The operands, as the help shows them. If this is absent, the command takes none. */
  readonly operands?: string;
  /**
   * True if the command has a syntax of its own. Everything from the first word that is not a known flag is then an
   * operand.
   */
  readonly parsesOperands?: boolean;
  run(invocation: Invocation): Promise<number | undefined>;
}

export interface Group extends Described {
  readonly commands: Readonly<Record<string, Command>>;
}

export type Command = Action | Group;

export class Flags {
  readonly #values = new Map<string, string[]>();

  add({ names: [name], repeats }: Flag, value: string): void {
    if (this.#values.has(name) && !repeats) throw invalidArgument(`${name} is given twice`);
    this.#values.set(name, [...this.all(name), value]);
  }

  all(name: string): readonly string[] {
    return this.#values.get(name) ?? [];
  }

  text(name: string): string | undefined {
    return this.all(name)[0];
  }

  required(name: string): string {
    const text = this.text(name);
    if (text === undefined) throw invalidArgument(`${name} is required`);
    return text;
  }

  isOn(name: string, byDefault = false): boolean {
    return (this.choice(name, ['true', 'false']) ?? String(byDefault)) === 'true';
  }

  /** Returns the choice that the flag's value names, ignoring case. */
  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    const found = choices.find((choice) => choice.toLowerCase() === text?.toLowerCase());
    if (text === undefined || found) return found;
    throw invalidArgument(`${name} must be one of ${choices.join(', ')}, not ${quoted(text)}`);
  }

  integer(name: string, least: number, most = Number.MAX_SAFE_INTEGER): number | undefined {
    return this.text(name) === undefined ? undefined : Number(this.long(name, BigInt(least), BigInt(most)));
  }

  /** Returns the value of a required flag as a 64-bit integer. */
  long(name: string, least: bigint, most = 2n ** 63n - 1n): bigint {
    const text = this.required(name);
    if (/^-?\d{1,19}$/.test(text) && BigInt(text) >= least && BigInt(text) <= most) return BigInt(text);
    throw invalidArgument(`${name} must be a whole number from ${least} to ${most}, not ${quoted(text)}`);
  }
}
