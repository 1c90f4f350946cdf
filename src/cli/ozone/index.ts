// `shale ozone`, the counterpart of Apache Ozone's `ozone` command. This file gathers the subcommands and loads the
// settings.

import { loadSettings, type Settings } from '../../ozone/index.js';
import { DIRECTORY_KEYS } from '../../ozone/settings/open-options.js';
import { invalidArgument } from '../../util/errors.js';
import { processStreams, type Streams } from '../common/streams.js';
import { runTool } from '../common/tool.js';
import { admin } from './admin.js';
import { helpOf, parseCommandLine } from './command-line.js';
import type { Flags, Group } from './common/command.js';
import { debug } from './debug/index.js';
import { freon } from './freon/index.js';
import { fs } from './fs/index.js';
import { getconf } from './getconf.js';
import { repair } from './repair/index.js';
import { sh } from './sh/index.js';

const NAME = 'shale ozone';

const OZONE: Group = {
  summary: "Runs Apache Ozone's file system on one machine, and reads and repairs its metadata databases.",
  flags: [
    { names: ['--metadata-dir'], value: 'DIR', help: 'where om.db and scm.db are, whatever the file says' },
    { names: ['--conf', '-conf'], value: 'FILE', help: 'an ozone-site.xml; otherwise the one in OZONE_CONF_DIR' },
    { names: ['-D', '--set'], value: 'KEY=VALUE', repeats: true, help: 'outranks the file and the environment' },
    { names: ['--help', '-h'], help: 'describes a command' },
  ],
  commands: { fs, sh, freon, admin, getconf, debug, repair },
  details: `Examples:
  shale ozone --metadata-dir data fs -put /etc/hosts /volume1/bucket1/test
  shale ozone --conf /etc/hadoop/ozone-site.xml getconf
  shale ozone --metadata-dir /data/metadata debug ldb --db om.db scan --cf volumeTable
  shale ozone repair ldb put --help`,
};

export function run(args: string[], streams: Streams = processStreams()): Promise<number> {
  return runTool(NAME, streams, async (terminal) => {
    const parsed = parseCommandLine(NAME, OZONE, args);
    const { command, flags, operands } = parsed;
    if (flags.isOn('--help')) return void terminal.out.line(helpOf(parsed));
    if ('commands' in command) throw invalidArgument(`Name a command\n\n${helpOf(parsed)}`);
    return command.run({ flags, operands, terminal, settings: await settingsOf(flags) });
  });
}

function settingsOf(flags: Flags): Promise<Settings> {
  const overrides = flags.all('-D').map((pair) => {
    const at = pair.indexOf('=');
    if (at < 1) throw invalidArgument('-D takes KEY=VALUE');
    return [pair.slice(0, at).trim(), pair.slice(at + 1)];
  });
  // `--metadata-dir` also clears the more specific keys that would outrank it. Otherwise a repair meant for a copy
  // could reach the database that the site file names.
  for (const directory of flags.all('--metadata-dir')) {
    if (/^$|[,\n]/.test(directory))
      throw invalidArgument('--metadata-dir takes one directory, with no comma in its path');
    overrides.unshift(['ozone.metadata.dirs', directory], ...Array.from(DIRECTORY_KEYS.values(), (key) => [key, '']));
  }
  return loadSettings({ file: flags.text('--conf'), overrides: Object.fromEntries(overrides) });
}
