// The flags of `shale sst_dump`. As in RocksDB's sst_dump, there are no operands, and a value follows an equals sign.

import { parseArgs } from 'node:util';
import { bytesOfText } from '../../format/byte-text.js';
import { invalidArgument, notSupported } from '../../util/errors.js';
import { COMPRESSIONS } from './recompress.js';

export const HELP = `Usage: shale sst_dump --file=PATH [--command=COMMAND] [FLAGS]

Looks inside one .sst or .ldb file, or each one in a directory.

Commands:
  check       read the entries and report only damage (the default)
  scan        print the entries
  raw         write the layout of NAME.sst, block by block, to NAME_dump.txt
  verify      check every block, the order of the keys, the index and the filter
  identify    say which files are tables
  recompress  say how large the first table would be under each compression

For check and scan:
  --from=KEY, --to=KEY     start at one key, and stop before another
  --prefix=KEY             only the keys that start so
  --input_key_hex          those keys are given as 0xHEX
  --read_num=N             stop after N entries, over all files
  --output_hex             print keys and values in hexadecimal
  --decode_blob_index      print where in a blob file a value is

For check, scan and identify:
  --show_properties        print what each table says of itself
  --show_summary           print the totals of blocks and sizes

For recompress:
  --set_block_size=BYTES   16384 unless given
  --compression_types=A,B  of kNoCompression, kSnappyCompression, kZlibCompression, kLZ4Compression, kZSTD

Other flags:
  --json                      print JSON Lines, which lose no byte
  --parse_internal_key=0xHEX  split a key into user key, sequence and type; needs no file
  --verify_checksum, --readahead_size=BYTES   accepted, with no effect: checksums are always checked`;

const COMMANDS = ['check', 'scan', 'raw', 'verify', 'identify', 'recompress'] as const;
const SWITCHES = 'output_hex decode_blob_index input_key_hex verify_checksum show_properties show_summary json help';
const VALUED =
  'file command from to prefix read_num set_block_size readahead_size compression_types parse_internal_key';
const UNSUPPORTED = /^(?:env_uri|fs_uri|version|compression_(?:level_|max_dict_|zstd_|use_zstd_)\w+)$/;
const DEFAULT_BLOCK_SIZE = 16384;

/** The flags that were given, by name without the dashes. The value of a switch is the empty string. */
export type Flags = ReadonlyMap<string, string>;

export interface Request {
  readonly path: string;
  readonly command: (typeof COMMANDS)[number];
  /** The key to start at. With `--prefix` it is the prefix. */
  readonly from: Buffer | undefined;
  readonly isPrefix: boolean;
  readonly to: Buffer | undefined;
  readonly limit: number;
  readonly hex: boolean;
  readonly json: boolean;
  readonly decodesBlobs: boolean;
  readonly showsProperties: boolean;
  readonly showsSummary: boolean;
  readonly blockSize: number;
  readonly compressions: readonly string[];
}

export function parseFlags(args: readonly string[]): Flags {
  const flags = new Map<string, string>();
  // No option is declared, so that `parseArgs` never takes the next word for a value.
  for (const token of parseArgs({ args: [...args], strict: false, tokens: true }).tokens) {
    const arg = args[token.index] as string;
    const { name = '', value } = token.kind === 'option' ? token : {};
    if (UNSUPPORTED.test(name)) throw notSupported(`--${name} is not supported`);
    const takesValue = VALUED.split(' ').includes(name);
    if (!takesValue && !SWITCHES.split(' ').includes(name)) {
      throw invalidArgument(
        `${arg} is not one of its flags${arg.startsWith('-') ? '' : '; a path goes in --file=PATH'}`,
      );
    }
    if (takesValue !== (value !== undefined)) {
      throw invalidArgument(takesValue ? `--${name} needs a value, as --${name}=VALUE` : `--${name} takes no value`);
    }
    flags.set(name, value ?? '');
  }
  return flags;
}

export function parseHex(name: string, text: string): Buffer {
  if (!/^0x(?:[\da-f]{2})*$/i.test(text)) throw invalidArgument(`--${name} must be 0x and pairs of hexadecimal digits`);
  return Buffer.from(text.slice(2), 'hex');
}

export function parseRequest(flags: Flags): Request {
  const path = flags.get('file');
  if (!path) throw invalidArgument('Name a table or a directory with --file=PATH; --help lists the flags');
  const command = COMMANDS.find((name) => name === (flags.get('command') || 'check'));
  if (!command) throw invalidArgument(`--command must be one of ${COMMANDS.join(', ')}, not ${flags.get('command')}`);
  if (flags.has('prefix') && flags.has('from')) throw invalidArgument('--prefix and --from exclude each other');
  const compressions = flags.get('compression_types')?.split(',').filter(Boolean) ?? [];
  const unknown = compressions.find((name) => !COMPRESSIONS.has(name));
  if (unknown) throw invalidArgument(`--compression_types names the unknown compression ${unknown}`);
  wholeNumber(flags, 'readahead_size');
  return {
    path,
    command,
    from: key(flags, 'prefix') ?? key(flags, 'from'),
    isPrefix: flags.has('prefix'),
    to: key(flags, 'to'),
    limit: wholeNumber(flags, 'read_num') || Number.POSITIVE_INFINITY,
    hex: flags.has('output_hex'),
    json: flags.has('json'),
    decodesBlobs: flags.has('decode_blob_index'),
    showsProperties: flags.has('show_properties'),
    showsSummary: flags.has('show_summary'),
    blockSize: wholeNumber(flags, 'set_block_size') ?? DEFAULT_BLOCK_SIZE,
    compressions: compressions.length > 0 ? compressions : [...COMPRESSIONS.keys()],
  };
}

function key(flags: Flags, name: string): Buffer | undefined {
  const text = flags.get(name);
  if (text === undefined) return undefined;
  return flags.has('input_key_hex') ? parseHex(name, text) : bytesOfText(text);
}

function wholeNumber(flags: Flags, name: string): number | undefined {
  const text = flags.get(name);
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(text)) throw invalidArgument(`--${name} must be a whole number, not ${text}`);
  return Number(text);
}
