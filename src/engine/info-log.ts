// The info LOG: a text file with one line for each event, for people to read. Nothing depends on it, so it is never
// synced, and a failure to write it is ignored. At each open, and at `maxLogFileSize`, it is renamed to
// `LOG.old.<microseconds>`.

import path from 'node:path';
import type { WorkReport } from '../background/protocol.js';
import type { WritableFile } from '../fs/file-system.js';
import { readUpTo, writeAll } from '../fs/files.js';
import type { DatabaseEvents } from '../state/events.js';
import type { Store } from '../state/store.js';

/** The first line of each LOG that we write. Only old LOGs that have it are deleted, so another program's are kept. */
const HEADING = Buffer.from('shaledb log\n');
const OLD_NAME = /^LOG\.old\.(\d{1,16})$/;
const MAX_MESSAGE = 2000;
/** For each `logLevel`, a pattern for the messages that are written. */
const KEPT = { info: /^/, warn: /^(recovery|stall|error):/, error: /^error:/ };

export class InfoLog {
  readonly #store: Store;
  readonly #path: string;
  /** The open LOG. It is undefined before `start`, after `close`, and after a failure to write. */
  #file: WritableFile | undefined;
  #size = 0;
  #isOn = false;

  constructor(store: Store) {
    this.#store = store;
    this.#path = path.join(store.settings.directory, 'LOG');
  }

  /**
   * Starts the LOG, once the writer holds the lock and has replayed the WALs. `loss` describes what recovery had to
   * drop.
   */
  start(loss: string | undefined): void {
    const { settings, families, lastSequence } = this.#store;
    if (settings.maxLogFileSize === 0) return;
    this.#isOn = true;
    this.#rotate();
    this.#write(`open: sequence ${lastSequence}, ${families.size} column families, process ${process.pid}`);
    if (loss) this.#write(`recovery: ${loss}`);
    this.#on('flush', (report) => this.#writeWork(report));
    this.#on('compaction', (report) => this.#writeWork(report));
    this.#on('stall', ({ cause, milliseconds }) => this.#write(`stall: ${Math.round(milliseconds)} ms on ${cause}`));
    this.#on('error', ({ code, message }) => this.#write(`error: writes have stopped: ${code}: ${message}`));
  }

  close(): void {
    this.#write(`close: sequence ${this.#store.lastSequence}`);
    this.#isOn = false;
    this.#closeFile();
  }

  #on<Name extends keyof DatabaseEvents>(name: Name, listener: (event: DatabaseEvents[Name]) => void): void {
    this.#store.events.listenersOf(name, listener).add(listener);
  }

  #writeWork(report: WorkReport): void {
    // A flush or a compaction has just succeeded, so the disk takes writes, and a LOG that failed may work again.
    if (this.#isOn && !this.#file) this.#rotate();
    const { type, family, fromLevel, toLevel, inputFiles, inputBytes, outputFiles, outputBytes } = report;
    const from = fromLevel === undefined ? 'memory' : `level ${fromLevel} (${inputFiles} files, ${inputBytes} bytes)`;
    const to = `level ${toLevel} (${outputFiles} files, ${outputBytes} bytes)`;
    this.#write(`${type}: ${JSON.stringify(family)} from ${from} to ${to} in ${Math.round(report.milliseconds)} ms`);
  }

  #write(message: string): void {
    const { environment, settings } = this.#store;
    if (!this.#file || !KEPT[settings.logLevel ?? 'info'].test(message)) return;
    const line = Buffer.from(`${new Date(environment.now()).toISOString()} ${printable(message)}\n`);
    if (this.#size > HEADING.length && this.#size + line.length > settings.maxLogFileSize) this.#rotate();
    this.#append(line);
  }

  #append(bytes: Buffer): void {
    try {
      if (this.#file) writeAll(this.#file, bytes);
      this.#size += bytes.length;
    } catch {
      this.#closeFile();
    }
  }

  #rotate(): void {
    const { environment, settings } = this.#store;
    const { fs } = environment;
    const oldPath = (time: number): string => `${this.#path}.old.${time}`;
    this.#closeFile();
    try {
      const names = fs.list(settings.directory);
      const times = names.flatMap((name) => OLD_NAME.exec(name)?.[1] ?? []).map(Number);
      times.sort((a, b) => b - a);
      if (fs.status(this.#path)?.isDirectory === false) {
        // The new name must sort after every other, even if the clock was set back.
        times.unshift(Math.max(Math.floor(1000 * environment.now()), (times[0] ?? 0) + 1));
        fs.rename(this.#path, oldPath(times[0] as number));
      }
      this.#file = fs.create(this.#path);
      this.#size = 0;
      this.#append(HEADING);
      const ours = times.map(oldPath).filter((file) => this.#isOurs(file));
      for (const file of ours.slice(settings.keepLogFiles - 1)) fs.remove(file);
    } catch {
      // After a failure there is no LOG until the next flush or compaction, or too many old ones until the next
      // rotation.
    }
  }

  /**
   * Returns whether we wrote an old LOG. A power cut may have left only a part of the heading, or zeros in its place.
   */
  #isOurs(filePath: string): boolean {
    const file = this.#store.environment.fs.openForReading(filePath);
    try {
      const start = Buffer.alloc(HEADING.length);
      readUpTo(file, start, 0, start.length, 0);
      return start.every((byte, at) => byte === 0 || byte === HEADING[at]);
    } finally {
      file.close();
    }
  }

  #closeFile(): void {
    this.#file?.close();
    this.#file = undefined;
  }
}

/**
 * Shortens and escapes a message. Names and paths are users' text, which must not start a new line or steer a terminal.
 */
function printable(message: string): string {
  const short = message.length > MAX_MESSAGE ? `${message.slice(0, MAX_MESSAGE)}…` : message;
  return short.replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
}
