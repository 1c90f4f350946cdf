import { type ParseArgsConfig, parseArgs } from 'node:util';
import { asShaleError, invalidArgument } from '../../util/errors.js';
import { checkDatabase } from '../common/locate.js';
import { processStreams, type Streams } from '../common/streams.js';
import { runTool, type Terminal } from '../common/tool.js';

type Values = Readonly<Record<string, unknown>>;

interface DirectoryTool {
  readonly name: string;
  /** The text of `--help`. Its first line is the usage. */
  readonly help: string;
  readonly options: ParseArgsConfig['options'];
  body(directory: string, values: Values, terminal: Terminal): Promise<number>;
}

/** Makes the `run` function of a tool that takes one database directory and some flags. */
export function directoryTool({ name, help, options, body }: DirectoryTool) {
  const parse = (args: string[]): { values: Values; positionals: string[] } => {
    try {
      return parseArgs({
        args,
        options: { ...options, help: { type: 'boolean', short: 'h' } },
        allowPositionals: true,
      });
    } catch (error) {
      throw asShaleError(error, 'INVALID_ARGUMENT', 'Cannot use the arguments');
    }
  };
  return (args: string[], streams: Streams = processStreams()): Promise<number> =>
    runTool(`shale ${name}`, streams, (terminal) => {
      const { values, positionals } = parse(args);
      if (values.help) return void terminal.out.line(help);
      const [directory, ...others] = positionals;
      if (!directory || others.length > 0) throw invalidArgument(`Name one directory\n${help.split('\n')[0]}`);
      checkDatabase(directory);
      return body(directory, values, terminal);
    });
}
