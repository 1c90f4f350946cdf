// `shale sst_dump`, the counterpart of RocksDB's `sst_dump`.

import { Kind, TRAILER_SIZE } from '../../format/internal-key.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { prepareXxhashLibrary } from '../../sst/xxhash-library.js';
import { invalidArgument, ShaleError } from '../../util/errors.js';
import { processStreams, type Streams } from '../common/streams.js';
import { runTool, type Terminal } from '../common/tool.js';
import { HELP, parseFlags, parseHex, parseRequest, type Request } from './arguments.js';
import { Dumper, RULE } from './dumper.js';

const BAD_KEY_STATUS = 255;
const DELETE_WITH_TIMESTAMP = 0x14;
const KEY_KINDS: readonly number[] = [...Object.values(Kind), DELETE_WITH_TIMESTAMP];

export function run(args: string[], streams: Streams = processStreams()): Promise<number> {
  return runTool('shale sst_dump', streams, (terminal) => {
    const flags = parseFlags(args);
    const internalKey = flags.get('parse_internal_key');
    if (flags.has('help')) return void terminal.out.line(HELP);
    if (internalKey !== undefined) return printInternalKey(terminal, internalKey, flags.has('json'));
    return dump(terminal, parseRequest(flags));
  });
}

function printInternalKey({ out, warn }: Terminal, text: string, json: boolean): number {
  try {
    const bytes = parseHex('parse_internal_key', text);
    if (bytes.length < TRAILER_SIZE) throw invalidArgument(`${text} is shorter than the 8 bytes that end such a key`);
    const key = bytes.subarray(0, -TRAILER_SIZE);
    const [kind, sequence] = [bytes[key.length] as number, bytes.readBigUInt64LE(key.length) >> 8n];
    if (json) out.json({ key, sequence, kind });
    else out.text("key='").hex(key).line(`' seq:${sequence}, type:${kind}`);
    if (!KEY_KINDS.includes(kind)) throw invalidArgument(`No entry of a table has type ${kind}`);
    return 0;
  } catch (error) {
    if (!(error instanceof ShaleError)) throw error;
    warn(`shale sst_dump: ${error.message}`);
    return BAD_KEY_STATUS;
  }
}

async function dump(terminal: Terminal, request: Request): Promise<undefined> {
  const { out, progress } = terminal;
  const { path, command, json } = request;
  // RocksDB's sst_dump prints an address here. The line is kept for scripts that count lines.
  if (!json) out.line('options.env is 0x0');
  const status = nodeFileSystem.status(path);
  if (!status) throw new ShaleError('NOT_FOUND', `${path} does not exist`);
  const names = status.isDirectory ? nodeFileSystem.list(path).sort() : [];
  const files = (status.isDirectory ? names.map((name) => `${path}/${name}`) : [path]).filter(isNamedLikeSst);

  if (command === 'verify') await prepareXxhashLibrary();
  const dumper = new Dumper(terminal, request);
  for (const [done, file] of files.entries()) {
    progress.update('Tables', done, files.length);
    if (!(await dumper.visit(file))) break;
  }
  const { ssts } = dumper;
  if (request.showsSummary && !(command === 'recompress' && ssts.length > 0)) dumper.printSummary();
  if (!json && names.length > 0 && (command === 'identify' || ssts.length === 0)) out.line(RULE);
  if (ssts.length === 0) throw invalidArgument(whyNoSst(path, status.isDirectory ? names : undefined));
  if (command !== 'identify' || json) return;
  if (!status.isDirectory) return void out.line(`${path} is a valid SST file`);
  out.line(`List of valid SST files found in ${path}:`);
  for (const file of ssts) out.line(file);
  out.line(`Number of valid SST files: ${ssts.length}`);
}

const isNamedLikeSst = (path: string): boolean => /\.(?:sst|ldb)$/.test(path);

function whyNoSst(path: string, names: readonly string[] | undefined): string {
  if (!names)
    return `${path} ${isNamedLikeSst(path) ? 'is not a readable table' : 'is a file whose name does not end in .sst or .ldb'}`;
  if (names.length === 0) return `${path} is an empty directory`;
  if (names.some(isNamedLikeSst)) return `None of the .sst files in ${path} is a readable table`;
  return `${path} has no .sst file, but ${names.slice(0, 5).join(', ')}${names.length > 5 ? ' and more' : ''}`;
}
