// A tree of commands. A flag that a group declares may be given anywhere after the group's name.

import type { Settings } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Terminal } from '../../common/tool.js';

export interface Flag {
  /** With their dashes. The first is the one that code asks for. */
  readonly names: readonly [string, ...string[]];
  /** What help calls its value. Without it the flag is a switch, which may have `=true` or `=false`. */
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
  /** Ends its help. */
  readonly details?: string;
}

export interface Action extends Described {
  /** For help. Without it, it takes none. */
  readonly operands?: string;
  /** It has a syntax of its own: from the first word that is no known flag on, all are operands. */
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

  /** In any case. */
  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    const found = choices.find((choice) => choice.toLowerCase() === text?.toLowerCase());
    if (text === undefined || found) return found;
    throw invalidArgument(`${name} must be one of ${choices.join(', ')}, not ${quoted(text)}`);
  }

  integer(name: string, least: number, most = Number.MAX_SAFE_INTEGER): number | undefined {
    return this.text(name) === undefined ? undefined : Number(this.long(name, BigInt(least), BigInt(most)));
  }

  /** It is required. */
  long(name: string, least: bigint, most = 2n ** 63n - 1n): bigint {
    const text = this.required(name);
    if (/^-?\d{1,19}$/.test(text) && BigInt(text) >= least && BigInt(text) <= most) return BigInt(text);
    throw invalidArgument(`${name} must be a whole number from ${least} to ${most}, not ${quoted(text)}`);
  }
}

export interface Parsed {
  readonly command: Command;
  /** The words that name it. */
  readonly path: string;
  /** Those that it takes, its own first. */
  readonly known: readonly Flag[];
  readonly flags: Flags;
  readonly operands: readonly string[];
}

export function parseCommandLine(name: string, root: Group, args: readonly string[]): Parsed {
  const rest = [...args];
  const flags = new Flags();
  const operands: string[] = [];
  let [command, path, known]: [Command, string, readonly Flag[]] = [root, name, root.flags ?? []];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if ('run' in command && command.parsesOperands && !findFlag(known, word)) operands.push(word, ...rest.splice(0));
    else if (word.startsWith('-')) flags.add(...takeFlag(path, known, word, rest));
    else if ('commands' in command) {
      const next: Command | undefined = Object.hasOwn(command.commands, word) ? command.commands[word] : undefined;
      if (!next) throw invalidArgument(`${path} has ${Object.keys(command.commands).join(', ')}; not ${quoted(word)}`);
      [command, path, known] = [next, `${path} ${word}`, [...(next.flags ?? []), ...known]];
    } else if (command.operands) operands.push(word);
    // It is not quoted: it may be part of a secret that the shell has split.
    else throw invalidArgument(`${path} takes only flags, and argument ${args.length - rest.length} is none`);
  }
  return { command, path, known, flags, operands };
}

/** `--name=value`, `--name value`, and for a single letter also `-nvalue`. Gives any value that is attached. */
function findFlag(known: readonly Flag[], word: string): [Flag, string | undefined] | undefined {
  const find = (name: string) => known.find(({ names }) => names.includes(name));
  const [, name = '', attached] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  const flag = find(name);
  if (flag) return [flag, attached];
  const short = find(word.slice(0, 2));
  return short?.value ? [short, word.slice(2)] : undefined;
}

function takeFlag(path: string, known: readonly Flag[], word: string, rest: string[]): [Flag, string] {
  const [name = ''] = word.split('=');
  const [flag, attached] = findFlag(known, word) ?? [];
  if (!flag) throw invalidArgument(`${path} has no flag ${quoted(name)}; --help lists them`);
  const value = attached ?? (flag.value ? rest.shift() : 'true');
  if (value === undefined) throw invalidArgument(`${name} needs a value`);
  return [flag, value];
}

export function helpOf({ command, path, known }: Parsed): string {
  const table = (rows: string[][]) => {
    const width = Math.max(...rows.map(([left = '']) => left.length));
    return rows.map(([left = '', right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
  };
  const commands = 'commands' in command && Object.entries(command.commands).map(([name, it]) => [name, it.summary]);
  const flags = known.map(({ names, value, help }) => [`${names.join(', ')}${value ? ` ${value}` : ''}`, help]);
  const operands = 'commands' in command ? 'COMMAND' : command.operands;
  return [
    `Usage: ${path} [FLAGS] ${operands ?? ''}`.trim(),
    command.summary,
    ...(commands ? [`Commands:\n${table(commands)}`] : []),
    `Flags:\n${table(flags)}`,
    ...(command.details ? [command.details] : []),
  ].join('\n\n');
}
