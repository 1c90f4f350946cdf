// The meta file of a backup, `meta/<id>`, in the format of RocksDB's BackupEngine. It is text, with one item on each
// line. Lines in brackets are optional.
//
//   [schema_version 2.x]       absent in schema 1
//   <time>                     when the backup was made, in seconds since the epoch
//   <sequence>                 the last sequence number in the backup
//   [metadata <hex>]           the user's metadata; schema 2 allows other "name value" lines too
//   <number of files>
//   <path> crc32 <decimal>     one line for each file; schema 2 allows any name and value pairs, and needs none
//   [// FOOTER]                schema 2 only, followed by more "name value" lines
//
// In schema 2, an unknown field is ignored unless its name starts with `ni::`, for "not ignorable". We write schema 1.

import { quoted } from '../util/check.js';
import { corruption, notSupported, type ShaleError } from '../util/errors.js';
import { restoredName } from './layout.js';

export interface BackupFile {
  /** The file's path relative to the backup directory, with forward slashes. */
  readonly path: string;
  /** The unmasked CRC32C of the file, if the meta file records it. */
  readonly crc: number | undefined;
  readonly size: number | undefined;
}

export interface BackupMeta {
  readonly seconds: number;
  readonly sequence: number;
  readonly metadata: Buffer | undefined;
  readonly files: readonly BackupFile[];
}

/** The last second that a Date can hold. */
const MAX_SECONDS = 8.64e12;

/** Formats a meta file in schema 1, which every RocksDB reads. Each file must have its CRC. */
export function formatMeta({ seconds, sequence, metadata, files }: BackupMeta): Buffer {
  const lines = [
    seconds,
    sequence,
    ...(metadata?.length ? [`metadata ${metadata.toString('hex').toUpperCase()}`] : []),
    files.length,
    ...files.map(({ path, crc }) => `${path} crc32 ${crc}`),
  ];
  return Buffer.from(`${lines.join('\n')}\n`);
}

export function parseMeta(path: string, content: Buffer): BackupMeta {
  const lines = new Lines(path, content);
  const isSchema2 = readSchema(lines) === 2;
  const seconds = lines.number('the time', lines.take('the time').join(' '), MAX_SECONDS);
  const sequence = lines.number('the sequence', lines.take('the sequence').join(' '));
  let metadata: Buffer | undefined;
  let words = lines.take('the number of files');
  for (; words.length > 1; words = lines.take('the number of files')) {
    const [name = '', value = ''] = words;
    if (name !== 'metadata') lines.ignore(name, isSchema2);
    else if (value.length % 2 === 0 && !/[^\da-f]/i.test(value)) metadata = Buffer.from(value, 'hex');
    else throw lines.damage('the metadata is not hexadecimal');
  }
  const files = readFiles(lines, lines.number('the number of files', words[0]), isSchema2);
  if (!lines.isAtEnd && !(isSchema2 && lines.take('the footer').join(' ') === '// FOOTER')) {
    throw lines.damage(`more follows the ${files.length} files that it counts`);
  }
  while (!lines.isAtEnd) lines.ignore(lines.take('a field')[0] ?? '', true);
  return { seconds, sequence, metadata, files };
}

function readSchema(lines: Lines): 1 | 2 {
  if (lines.next?.[0] !== 'schema_version') return 1;
  const version = lines.take('the schema')[1] ?? '';
  if (/^2(\.|$)/.test(version)) return 2;
  throw notSupported(`${lines.path} has the schema version ${quoted(version)}`);
}

function readFiles(lines: Lines, count: number, isSchema2: boolean): BackupFile[] {
  const files = new Map<string, BackupFile>();
  while (files.size < count) {
    const [path = '', ...pairs] = lines.take(`file ${files.size + 1} of ${count}`);
    const name = restoredName(path);
    if (!name) throw lines.damage(`${quoted(path)} is not the path of a database's file in a backup`);
    if (files.has(name)) throw lines.damage(`${name} is listed twice`);
    let crc: number | undefined;
    let size: number | undefined;
    for (let at = 0; at < pairs.length; at += 2) {
      const [field = '', value] = [pairs[at], pairs[at + 1]];
      if (value === undefined) throw lines.damage(`the field ${quoted(field)} has no value`);
      if (field === 'crc32') crc = lines.number('crc32', value, 2 ** 32 - 1);
      else if (field === 'size' && isSchema2) size = lines.number('size', value);
      else lines.ignore(field, isSchema2);
    }
    if (crc === undefined && !isSchema2) throw lines.damage(`${path} has no crc32`);
    files.set(name, { path, crc, size });
  }
  if (!files.has('CURRENT')) throw lines.damage('the files include no CURRENT');
  return [...files.values()];
}

/** Reads a meta file line by line, skipping blank lines and splitting the others into words. */
class Lines {
  readonly path: string;
  /** The words of the line that `take` will return next, or undefined at the end of the file. */
  next: string[] | undefined;
  readonly #text: string;
  readonly #line = /\S[^\r\n]*/g;
  #takenAt = 0;
  #nextAt = 0;

  constructor(path: string, content: Buffer) {
    this.path = path;
    this.#text = content.toString();
    if (content.includes(0)) throw corruption(path, content.indexOf(0), 'it has a zero byte, so it is not UTF-8 text');
    this.#advance();
  }

  get isAtEnd(): boolean {
    return this.next === undefined;
  }

  take(what: string): string[] {
    const words = this.next;
    this.#advance();
    if (!words) throw this.damage(`it ends before ${what}`);
    return words;
  }

  number(what: string, text = '', max = Number.MAX_SAFE_INTEGER): number {
    if (/^\d{1,16}$/.test(text) && Number(text) <= max) return Number(text);
    throw this.damage(`${what} is ${quoted(text)}, not a whole number up to ${max}`);
  }

  ignore(field: string, isAllowed: boolean): void {
    if (!isAllowed) throw this.damage(`the field ${quoted(field)} is unknown`);
    if (field.startsWith('ni::')) throw notSupported(`${this.path} needs the field ${quoted(field)} to be understood`);
  }

  /** Makes a CORRUPTION error that points at the line that was taken last. */
  damage(reason: string): ShaleError {
    return corruption(this.path, Buffer.byteLength(this.#text.slice(0, this.#takenAt)), reason);
  }

  #advance(): void {
    const match = this.#line.exec(this.#text);
    this.#takenAt = this.#nextAt;
    this.#nextAt = match?.index ?? this.#text.length;
    this.next = match?.[0].trim().split(/\s+/);
  }
}
