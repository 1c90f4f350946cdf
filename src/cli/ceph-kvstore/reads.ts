import { extname, join } from 'node:path';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { invalidArgument, ShaleError } from '../../util/errors.js';
import { byteSize } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import { writeOutputFile } from '../common/output-file.js';
import { type Action, type Context, keyOf, required } from './command.js';
import { cephCrc, printHexDump, urlEscape, urlUnescape } from './formatting.js';

type Key = [prefix: Buffer, name: Buffer];

const label = (key: Key, separator = ', '): string => `(${key.map(urlEscape).join(separator)})`;
const columns = (key: Key): string => key.map(urlEscape).join('\t');
const named = ([prefix, name]: Key) => ({ prefix, name });
const rangeOf = (prefix = '') => (prefix === '' ? {} : { prefix: [urlUnescape(prefix)] as const });

export function list([prefix]: readonly string[]): Action {
  const range = rangeOf(prefix);
  return ({ table, out, json }) => {
    for (const key of table.keys(range)) json ? out.json(named(key)) : out.line(columns(key));
    return 0;
  };
}

function printCrc(out: Output, key: Key, value: Buffer, json: boolean): void {
  const crc = cephCrc(0, ...key, value);
  if (json) out.json({ ...named(key), crc });
  else out.line(`${columns(key)}\t${crc}`);
}

export function listCrc([prefix]: readonly string[]): Action {
  const range = rangeOf(prefix);
  return ({ table, out, json }) => {
    for (const [key, value] of table.entries(range)) printCrc(out, key, value, json);
    return 0;
  };
}

export function storeCrc([file = '']: readonly string[]): Action {
  return ({ table, out, json }) => {
    let crc = 0xffffffff;
    writeOutputFile(file, (listing) => {
      for (const [key, value] of table.entries()) {
        printCrc(listing, key, value, json);
        crc = cephCrc(crc, ...key, value);
      }
    });
    json ? out.json({ crc }) : out.line(`store at '${file}' crc ${crc}`);
    return 0;
  };
}

export function dump([prefix]: readonly string[]): Action {
  const range = rangeOf(prefix);
  return ({ table, out, json }) => {
    for (const [key, value] of table.entries(range)) {
      if (json) out.json({ ...named(key), value });
      else printHexDump(out.line(columns(key)), value);
    }
    return 0;
  };
}

export function exists([prefix, name = '']: readonly string[]): Action {
  const key: Key = [required('prefix', prefix), urlUnescape(name)];
  return ({ table, out, json }) => {
    const exists = name === '' ? [...table.keys({ prefix: key, limit: 1 })].length > 0 : table.has(key);
    json ? out.json({ ...named(key), exists }) : out.line(`${label(key)} ${exists ? 'exists' : 'does not exist'}`);
    return exists ? 0 : 1;
  };
}

export function get(operands: readonly string[]): Action {
  const key = keyOf(operands);
  const [, , word, file] = operands;
  if (word !== undefined && word !== 'out') throw invalidArgument(`After the name comes "out FILE", not ${word}`);
  return ({ table, out, json }) => {
    const value = table.get(key);
    if (json) out.json({ ...named(key), exists: !!value, value: file === undefined ? value : undefined });
    else out.line(value ? label(key) : `${label(key)} does not exist`);
    if (!value) return 1;
    out.flush();
    if (file !== undefined) writeOutputFile(file, (copy) => copy.data(value));
    else if (!json) printHexDump(out, value);
    return 0;
  };
}

export function crc(operands: readonly string[]): Action {
  const key = keyOf(operands);
  return ({ table, out, json }) => {
    const value = table.get(key);
    const crc = value && cephCrc(0, value);
    if (json) out.json({ ...named(key), exists: !!value, crc });
    else out.line(`${label(key)}  ${value ? `crc ${crc}` : 'does not exist'}`);
    return value ? 0 : 1;
  };
}

export function getSize(operands: readonly string[]): Action {
  const key = operands.length > 0 ? keyOf(operands) : undefined;
  return ({ table, out, json, path }) => {
    const sizes = directorySizes(path);
    const lines = Object.entries(sizes).map(([kind, size]) => `${kind} - ${size}\n`);
    json ? out.json(sizes) : out.line(`estimated store size: ${lines.join('')}total: ${sizes.total}\n${sizes.total}`);
    if (!key) return 0;
    const size = table.get(key)?.length;
    if (size === undefined) throw new ShaleError('NOT_FOUND', `${path} has no key ${label(key)}`);
    json ? out.json({ ...named(key), size }) : out.line(`${label(key, ',')} size ${byteSize(size)}`);
    return 0;
  };
}

function directorySizes(directory: string): Record<'log' | 'misc' | 'sst' | 'total', number> {
  const sizes = { log: 0, misc: 0, sst: 0, total: 0 };
  for (const name of nodeFileSystem.list(directory)) {
    const size = nodeFileSystem.status(join(directory, name))?.size ?? 0;
    sizes[(['log', 'sst'] as const).find((kind) => extname(name) === `.${kind}`) ?? 'misc'] += size;
    sizes.total += size;
  }
  return sizes;
}

export function stats({ db, out, json }: Context): number {
  const { sequence, columnFamilies } = db.stats();
  const { levels, memtableBytes } = columnFamilies[db.name] ?? {};
  const statistics = { sequence, memtableBytes, levels: levels?.map((counts, level) => ({ level, ...counts })) };
  json ? out.json(statistics) : out.line(`db_statistics ${JSON.stringify(statistics, undefined, 4)}\n`);
  return 0;
}
