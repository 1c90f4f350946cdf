// `shale ldb`, the counterpart of RocksDB's `ldb`. This file checks a command line against commands.ts and runs it.

import { invalidArgument, notSupported } from '../../util/errors.js';
import { processStreams, type Streams } from '../common/streams.js';
import { runTool } from '../common/tool.js';
import { Arguments } from './arguments.js';
import { COMMANDS, COMMON_FLAGS, type Command, TUNING_FLAGS } from './commands.js';
import { help, usage } from './help.js';

export function run(args: string[], streams: Streams = processStreams()): Promise<number> {
  return runTool('shale ldb', streams, async (terminal) => {
    const parsed = new Arguments(args);
    const name = parsed.command;
    if (parsed.flags.has('help') || name === 'help' || name === '-h') {
      terminal.out.line(help(name === 'help' ? parsed.operands[0] : name));
      return 0;
    }
    if (name === undefined && parsed.flags.has('version')) {
      terminal.out.line('ldb from shaledb, compatible with RocksDB 7.8.3');
      return 0;
    }
    if (name === undefined) throw invalidArgument(`no command was given\n\n${help()}`);
    const command = COMMANDS.get(name);
    checkFlags(parsed, command);
    if (!command) throw notSupported(`the command "${name}" is not supported; --help lists those that are`);
    checkOperands(name, command, parsed.operands);
    const action = await command.load();
    return (await action(parsed, terminal)) ?? 0;
  });
}

/**
 * Checks the flags. `--db PATH` makes the path look like the command, so a missing value is reported before an unknown
 * command is.
 */
function checkFlags(args: Arguments, command: Command | undefined): void {
  const known = [...COMMON_FLAGS, ...TUNING_FLAGS, ...(command?.flags ?? [])];
  for (const [flag, value] of args.flags) {
    if (known.includes(`${flag}=`)) {
      if (value === undefined) throw invalidArgument(`--${flag} needs its value after an equals sign: --${flag}=…`);
    } else if (command && !known.includes(flag)) {
      throw notSupported(`${args.command} does not support the flag --${flag}`);
    } else if (command && flag !== 'count_delim') {
      // A value that is neither true nor false is refused before any work is done.
      args.boolean(flag);
    }
  }
}

function checkOperands(name: string, command: Command, given: readonly string[]): void {
  const repeats = command.operands.at(-1) === '…';
  const count = command.operands.length - (repeats ? 1 : 0);
  if (repeats ? given.length > 0 && given.length % count === 0 : given.length === count) return;
  throw invalidArgument(
    `${name} cannot take ${given.length} operand${given.length === 1 ? '' : 's'}\n${usage(name, command)}`,
  );
}
