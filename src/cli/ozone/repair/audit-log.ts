// The audit log of repairs: JSON Lines in a file in the database's directory, which neither RocksDB nor Ozone reads.
//
// An entry consists of these lines, which all carry its `id`:
//   1. One line for each row: `table`, and `key`, `old` and `new` in hexadecimal, with null for an absent row.
//   2. The seal: `time`, `user`, `command`, `undoes`, the number of `rows`, and the `sha256` of the rows' lines.
//   3. `applied: true`, once the database has been written.
//
// The rows and the seal are durable before the database is written. The file is only appended to, so a line that a
// crash cut short stays in it, and readers skip that line.

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { ioError } from '../../../fs/io-error.js';
import { nodeFileSystem } from '../../../fs/node-file-system.js';
import { ShaleError } from '../../../util/errors.js';

/** A change to one row. `old` or `new` is undefined if the row is absent before or after the change. */
export interface Change {
  readonly table: string;
  readonly key: Buffer;
  readonly old: Buffer | undefined;
  readonly new: Buffer | undefined;
}

export interface Entry {
  readonly id: number;
  readonly time?: string;
  readonly user?: string;
  readonly command?: string;
  readonly undoes?: number | undefined;
  readonly rows?: number;
  readonly sha256?: string;
  /** True once the database was written. If it is absent, the write failed, or a crash came just before or after it. */
  readonly applied?: boolean;
}

interface RowLine {
  readonly id: number;
  readonly table: string;
  readonly key: string;
  readonly old: string | null;
  readonly new: string | null;
}

export class AuditLog {
  readonly path: string;

  constructor(directory: string) {
    this.path = path.join(directory, 'repair-audit.jsonl');
  }

  /** Returns the entries, oldest first. An entry whose seal is missing or damaged has little more than its id. */
  async entries(): Promise<Entry[]> {
    const entries = new Map<number, Entry>();
    for await (const [line] of this.#lines()) {
      entries.set(line.id, { id: line.id, ...entries.get(line.id), ...('table' in line ? undefined : line) });
    }
    return [...entries.values()].sort((a, b) => a.id - b.id);
  }

  async changesOf({ id, sha256 }: Entry): Promise<Change[]> {
    const hash = createHash('sha256');
    const rows: RowLine[] = [];
    for await (const [line, text] of this.#lines()) {
      if (line.id !== id || !('table' in line)) continue;
      hash.update(text);
      rows.push(line);
    }
    if (hash.digest('hex') !== sha256) {
      throw new ShaleError('CORRUPTION', `entry ${id} of ${this.path} is damaged or incomplete`);
    }
    const bytes = (hex: string | null) => (hex === null ? undefined : Buffer.from(hex, 'hex'));
    return rows.map((row) => ({
      table: row.table,
      key: bytes(row.key) as Buffer,
      old: bytes(row.old),
      new: bytes(row.new),
    }));
  }

  /** Appends an entry, and returns its id once it is durable. The caller must hold the database's lock. */
  async record(command: string, changes: readonly Change[], undoes: number | undefined): Promise<number> {
    const id = ((await this.entries()).at(-1)?.id ?? 0) + 1;
    const hash = createHash('sha256');
    const hex = (bytes: Buffer | undefined) => bytes?.toString('hex') ?? null;
    this.#append((write) => {
      for (const change of changes) {
        const text = JSON.stringify({
          id,
          table: change.table,
          key: hex(change.key),
          old: hex(change.old),
          new: hex(change.new),
        });
        hash.update(text);
        write(text);
      }
      const [time, rows] = [new Date().toISOString(), changes.length];
      write(JSON.stringify({ id, time, user: userName(), command, undoes, rows, sha256: hash.digest('hex') }));
    });
    return id;
  }

  markApplied(id: number): void {
    this.#append((write) => write(JSON.stringify({ id, applied: true })));
  }

  /** Appends lines and syncs them. The file may hold secrets, so only its owner may read it. */
  #append(writeLines: (write: (line: string) => void) => void): void {
    try {
      const descriptor = fs.openSync(this.path, 'a+', 0o600);
      try {
        const write = (line: string) => fs.writeFileSync(descriptor, `${line}\n`);
        const last = Buffer.from('\n');
        fs.readSync(descriptor, last, 0, 1, Math.max(0, fs.fstatSync(descriptor).size - 1));
        if (last.toString() !== '\n') write('');
        writeLines(write);
        fs.fsyncSync(descriptor);
      } finally {
        fs.closeSync(descriptor);
      }
      nodeFileSystem.syncDirectory(path.dirname(this.path));
    } catch (error) {
      throw ioError(error, 'write', this.path);
    }
  }

  async *#lines(): AsyncGenerator<[Entry | RowLine, string]> {
    if (!fs.existsSync(this.path)) return;
    try {
      for await (const text of createInterface({ input: fs.createReadStream(this.path) })) {
        const line = parseLine(text);
        if (line) yield [line, text];
      }
    } catch (error) {
      throw ioError(error, 'read', this.path);
    }
  }
}

function parseLine(text: string): Entry | RowLine | undefined {
  try {
    const line = JSON.parse(text);
    return Number.isSafeInteger(line.id) ? line : undefined;
  } catch {
    return undefined;
  }
}

/** Returns the user's name, or the numeric id if it has no name, as may happen in a container. */
function userName(): string {
  try {
    return os.userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}
