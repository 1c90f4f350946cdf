// `shale ceph-kvstore`, the counterpart of Ceph's `ceph-kvstore-tool`.
//
// That tool's syntax forces the arguments to be split by hand. It is purely positional, so a prefix, a name or a
// version that starts with one dash, such as `-1`, is an operand. A parsing library would read it as short flags.

import { open } from '../../api/open.js';
import { cephTable } from '../../ceph/ceph-table.js';
import { invalidArgument, notSupported } from '../../util/errors.js';
import { checkDatabase } from '../common/locate.js';
import { processStreams, type Streams } from '../common/streams.js';
import { runTool, type Terminal } from '../common/tool.js';
import type { Command } from './command.js';
import * as reads from './reads.js';
import * as writes from './writes.js';

const reading = (operands: string, counts: number[], summary: string, prepare: Command['prepare']): Command => ({
  operands,
  counts,
  summary,
  prepare,
});
const writing = (...command: Parameters<typeof reading>): Command => ({ ...reading(...command), writes: true });

const COMMANDS = new Map<string, Command>([
  ['list', reading('[PREFIX]', [0, 1], 'print the keys', reads.list)],
  ['list-crc', reading('[PREFIX]', [0, 1], 'print the keys, each with a checksum', reads.listCrc)],
  ['dump', reading('[PREFIX]', [0, 1], 'print the keys and their values', reads.dump)],
  ['exists', reading('PREFIX [NAME]', [1, 2], 'say whether it is there; status 1 if not', reads.exists)],
  ['get', reading('PREFIX NAME [out FILE]', [2, 4], 'print a value, or save it', reads.get)],
  ['crc', reading('PREFIX NAME', [2], "print a value's checksum", reads.crc)],
  ['get-size', reading('[PREFIX NAME]', [0, 2], "print the store's size, and a value's", reads.getSize)],
  ['stats', reading('', [0], 'print the files and bytes of each level', () => reads.stats)],
  ['store-crc', reading('FILE', [1], "save what list-crc prints; print the store's checksum", reads.storeCrc)],
  ['store-copy', reading('PATH [KEYS_PER_BATCH [rocksdb]]', [1, 2, 3], 'copy it to another store', writes.storeCopy)],
  ['set', writing('PREFIX NAME ver N|in FILE', [4], "set a value to a version, or a file's bytes", writes.set)],
  ['rm', writing('PREFIX NAME', [2], 'remove a key', writes.remove)],
  ['rm-prefix', writing('PREFIX', [1], 'remove every key of a prefix', writes.removePrefix)],
  ['compact', writing('', [0], 'compact the store', writes.compact)],
  ['compact-prefix', writing('PREFIX', [1], 'compact one prefix', writes.compact)],
  ['compact-range', writing('PREFIX START END', [3], 'compact some of its names', writes.compact)],
]);

const USAGE = 'Usage: shale ceph-kvstore rocksdb PATH';

function help(): string {
  const lines = [...COMMANDS].map(([name, { operands, summary }]) => `  ${`${name} ${operands}`.padEnd(44)}${summary}`);
  const notes =
    'In a prefix or a name, %XX stands for a byte. --json prints JSON Lines. Stop the monitor before you write.';
  return [`${USAGE} COMMAND [--json]`, '', ...lines, '', notes].join('\n');
}

export function run(args: string[], streams: Streams = processStreams()): Promise<number> {
  return runTool('shale ceph-kvstore', streams, (terminal) => {
    if (args.includes('--help') || args.includes('-h')) return void terminal.out.line(help());
    const words = args.filter((arg) => arg !== '--json');
    const flag = words.find((word) => word.startsWith('--'));
    if (flag) throw notSupported(`${flag} is not supported; in a prefix or a name, write the first dash as %2d`);
    return runCommand(terminal, words, args.includes('--json'));
  });
}

async function runCommand(terminal: Terminal, [type, path, name, ...operands]: string[], json: boolean) {
  if (path === undefined || name === undefined)
    throw invalidArgument(`Name a type, a store and a command\n\n${help()}`);
  if (type !== 'rocksdb') throw notSupported(`The type of the store must be rocksdb, not ${type}`);
  const command = COMMANDS.get(name);
  if (!command) throw notSupported(`The command ${name} is not supported; --help lists those that are`);
  if (!command.counts.includes(operands.length)) throw invalidArgument(`${USAGE} ${name} ${command.operands}`.trim());
  const action = command.prepare(operands);
  checkDatabase(path);
  const db = await open(path, { readOnly: !command.writes, createIfMissing: false });
  try {
    return await action({ ...terminal, db, table: cephTable(db), path, json });
  } finally {
    await db.close();
  }
}
