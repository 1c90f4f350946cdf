// Parses and formats the text of an OPTIONS file. What the entries mean is left to the other files of this folder.
//
//   # RocksDB options, written by shaledb. Seal: 1a2b3c4d     the first line, if we wrote the file
//   [Title "argument"]        a section; the argument is a family's name
//     name=value              an entry; a backslash escapes \ # : and stands before r and n for CR and LF
//     name={id=X;a=1;}        an entry whose value is an object, with fields that may nest in braces
//     # shaledb.name=value    a note
//
// The sections are [Version], [DBOptions], and for each family [CFOptions "name"] and [TableOptions/BlockBasedTable
// "name"].
//
// Notes and the seal are ours. A note holds a setting that RocksDB lacks, and is a comment because RocksDB refuses
// entries that it does not know. The seal is a CRC32C of the entries that decide what a read returns. RocksDB drops
// both when it rewrites the file.

import { bytesOfText, textOfBytes } from '../format/byte-text.js';
import { crc32c } from '../format/crc32c.js';
import { corruption } from '../util/errors.js';

const NOTE = /^#\s*shaledb\.(\w+)\s*=\s*(\S+)/;
const HEADER = /^\[ *([A-Za-z][\w/]*) *(?:"(.*)" *)?\]$/s;
const ENTRY = /^([\w.]+)[ \t]*=[ \t]*(.*)$/s;
const SEAL = /^\s*# RocksDB options, written by shaledb\. Seal: (\w{8})/;
/** The entries that the seal covers, because they decide what a read returns. All others may be edited freely. */
const SEALED_ENTRIES = ['wal_dir', 'comparator', 'merge_operator', 'compaction_filter', 'compaction_filter_factory'];

/** A section's bytes in the file, and its part of what the seal covers. */
interface FormattedSection {
  readonly bytes: Buffer;
  readonly sealed: string;
}

export class Section {
  readonly title: string;
  readonly argument: string | undefined;
  /** The entries' values, still escaped, so that those we leave alone are written back unchanged. */
  readonly #entries = new Map<string, string>();
  readonly #notes = new Map<string, string>();
  #formatted: FormattedSection | undefined;

  constructor(title: string, argument?: string) {
    this.title = title;
    this.argument = argument;
  }

  /** The names of the section's entries. */
  get names(): string[] {
    return [...this.#entries.keys()];
  }

  get(name: string): string | undefined {
    const spelling = this.#entries.get(name);
    return spelling === undefined ? undefined : unescaped(spelling);
  }

  /** Returns the value of a Boolean entry, or undefined if the section lacks it. */
  flag(name: string): boolean | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : value === 'true' || value === '1';
  }

  /** Sets an entry, or removes it if the value is undefined. */
  set(name: string, value: string | number | boolean | undefined): void {
    this.#formatted = undefined;
    if (value === undefined) this.#entries.delete(name);
    else this.#entries.set(name, escaped(String(value)));
  }

  note(name: string): string | undefined {
    return this.#notes.get(name);
  }

  /** Sets a note, or removes it if the value is undefined. The value must have no white space. */
  setNote(name: string, value: string | number | undefined): void {
    this.#formatted = undefined;
    if (value === undefined) this.#notes.delete(name);
    else this.#notes.set(name, String(value));
  }

  /**
   * Adds the entry that a line holds, and returns false if it holds none. The line's comment must have been removed.
   */
  parseEntry(line: string): boolean {
    const [, name, spelling = ''] = ENTRY.exec(line) ?? [];
    this.#formatted = undefined;
    if (name) this.#entries.set(name, spelling);
    return name !== undefined;
  }

  /** Is kept until the section changes, because the whole file is written again for each family created or dropped. */
  get formatted(): FormattedSection {
    this.#formatted ??= { bytes: bytesOfText(`\n${this}`), sealed: sealedFactsOf(this) };
    return this.#formatted;
  }

  toString(): string {
    const lines = [
      this.argument === undefined ? `[${this.title}]` : `[${this.title} "${escaped(this.argument)}"]`,
      ...Array.from(this.#entries, ([name, spelling]) => `  ${name}=${spelling}`),
      ...Array.from(this.#notes, ([name, value]) => `  # shaledb.${name}=${value}`),
    ];
    return `${lines.join('\n')}\n`;
  }
}

/**
 * Parses an OPTIONS file into its sections. A file that cannot be understood is CORRUPTION and is never ignored,
 * because it may be the only record of a TTL or a merge operator.
 */
export function parseOptionsFile(path: string, content: Buffer): Section[] {
  const sections = new Map<string, Section>();
  let section: Section | undefined;
  const { text, encoding } = decode(content);
  for (const { 0: wholeLine, index } of text.matchAll(/[^\r\n]+/g)) {
    const refuse = (reason: string): never => {
      const before = text.slice(0, index);
      const line = before.split(/\r\n|\r|\n/).length;
      throw corruption(
        path,
        encoding === 'utf8' ? bytesOfText(before).length : 2 * before.length,
        `line ${line} ${reason}`,
      );
    };
    const [, noteName, noteValue] = NOTE.exec(wholeLine.trim()) ?? [];
    if (noteName) section?.setNote(noteName, noteValue);
    const line = wholeLine.replace(/(?<!\\)#.*/s, '').trim();
    if (line === '') continue;
    const [, title, argument] = HEADER.exec(line) ?? [];
    if (title) {
      section = new Section(title, argument === undefined ? undefined : unescaped(argument));
      const identity = `${title} ${section.argument}`;
      if (sections.has(identity)) refuse('repeats an earlier section');
      sections.set(identity, section);
    } else if (!section?.parseEntry(line)) refuse('is neither a [section] nor a name=value inside one');
  }
  const all = [...sections.values()];
  if (!all.some(({ title, argument }) => title === 'CFOptions' && argument === 'default')) {
    throw corruption(path, content.length, 'it has no [CFOptions "default"] section');
  }
  const seal = SEAL.exec(text)?.[1];
  if (seal !== undefined && seal !== sealOf(all.map(sealedFactsOf))) {
    throw corruption(
      path,
      0,
      'it does not match the seal in its first line; if you edited it, remove that line and save it as UTF-8',
    );
  }
  if (seal === undefined && !all.some((section) => section.note('origin'))) all.forEach(noteLiteralDelimiter);
  return all;
}

/**
 * Notes that braces round a delimiter are part of it, as they are in a file that RocksDB wrote. Once we have rewritten
 * the file, nothing else tells them from the braces that we add (see `parseOperator`).
 */
function noteLiteralDelimiter(section: Section): void {
  if (section.get('merge_operator')?.includes(';delimiter={')) section.setNote('delimiter', 'literal');
}

export function databaseSection(sections: readonly Section[]): Section | undefined {
  return sections.find(({ title }) => title === 'DBOptions');
}

/** Returns whether the file has a seal, which means that we were the last to write it. */
export function isSealed(content: Buffer): boolean {
  return SEAL.test(decode(content).text);
}

/**
 * Computes the seal. RocksDB's format has no checksum, so a changed delimiter or a lost TTL would otherwise give wrong
 * answers without an error.
 */
function sealOf(facts: readonly string[]): string {
  const bytes = Buffer.from(`[${facts.join()}]`);
  return crc32c(bytes, 0, bytes.length).toString(16).padStart(8, '0');
}

function sealedFactsOf(section: Section): string {
  const entries = SEALED_ENTRIES.map((name) => section.get(name)?.trim());
  return JSON.stringify([section.title, section.argument, section.note('id'), ...entries]);
}

export function formatOptionsFile(sections: readonly Section[]): Buffer {
  const seal = sealOf(sections.map(({ formatted }) => formatted.sealed));
  const firstLine = Buffer.from(`# RocksDB options, written by shaledb. Seal: ${seal}\n`);
  return Buffer.concat([firstLine, ...sections.map(({ formatted }) => formatted.bytes)]);
}

/**
 * Decodes the file's bytes. RocksDB writes names as raw bytes, and an editor may have saved the file as UTF-16. A
 * byte-order mark stays in the text, where the parser trims it as white space.
 */
function decode(content: Buffer): { text: string; encoding: BufferEncoding } {
  const byteOrderMark = content.length >= 2 && content.length % 2 === 0 ? content.readUInt16BE(0) : 0;
  if (byteOrderMark !== 0xfffe && byteOrderMark !== 0xfeff) return { text: textOfBytes(content), encoding: 'utf8' };
  const littleEndian = byteOrderMark === 0xfffe ? content : Buffer.from(content).swap16();
  return { text: littleEndian.toString('utf16le'), encoding: 'utf16le' };
}

function escaped(text: string): string {
  return text
    .replace(/[\\#:]/g, '\\$&')
    .replaceAll('\r', '\\r')
    .replaceAll('\n', '\\n');
}

function unescaped(text: string): string {
  return text.replace(/\\(.)/gs, (_, char: string) => (char === 'r' ? '\r' : char === 'n' ? '\n' : char));
}

export interface StoredObject {
  /** The object's class name, or an empty string if the value names no object. */
  readonly id: string;
  /**
   * The object's fields, without their braces. Values are not trimmed, since RocksDB writes a space as a delimiter
   * unescaped.
   */
  readonly fields: ReadonlyMap<string, string>;
}

/** Reads a value that names an object: `nullptr`, `Name` or `{id=Name;field=value;}`. */
export function parseObject(value = ''): StoredObject {
  const text = withoutBraces(value.trim());
  const fields = new Map<string, string>();
  let depth = 0;
  let start = 0;
  for (let at = 0; at <= text.length; at++) {
    if (text[at] === '{') depth++;
    else if (text[at] === '}') depth--;
    else if (at === text.length || (text[at] === ';' && depth === 0)) {
      const field = text.slice(start, at);
      const equals = field.indexOf('=');
      if (equals > 0) fields.set(field.slice(0, equals).trim(), withoutBraces(field.slice(equals + 1)));
      start = at + 1;
    }
  }
  const id = (fields.get('id') ?? text).trim();
  return { id: id === 'nullptr' ? '' : id, fields };
}

function withoutBraces(text: string): string {
  const trimmed = text.trim();
  return trimmed.startsWith('{') && trimmed.endsWith('}') ? trimmed.slice(1, -1) : text;
}

/** Reads a number, which may end in K, M, G or T for a power of 1024. */
export function parseNumber(value: string | undefined): number | undefined {
  const [, digits, unit] = /^(-?\d+(?:\.\d+)?)([kmgt]?)$/i.exec(value?.trim() ?? '') ?? [];
  if (digits === undefined) return undefined;
  return Number(digits) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0);
}
