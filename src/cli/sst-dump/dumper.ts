import { nodeFileSystem } from '../../fs/node-file-system.js';
import { verifyTable } from '../../sst/describe-sst.js';
import { LoneTable } from '../../sst/standalone-sst.js';
import { ShaleError } from '../../util/errors.js';
import { toHex } from '../escape.js';
import { writeOutputFile } from '../output-file.js';
import type { Terminal } from '../tool.js';
import type { Request } from './arguments.js';
import { indexEntries } from './blocks.js';
import { readEntries } from './entries.js';
import { describeProperties, printPropertyList } from './properties.js';
import { printRawDump } from './raw-dump.js';
import { recompress } from './recompress.js';

export const RULE = '-'.repeat(30);

/** Carries one command through the files, with the counts that run across them. */
export class Dumper {
  /** The files that opened as tables. */
  readonly tables: string[] = [];
  readonly #totals = { files: 0, dataBlocks: 0, dataSize: 0, indexSize: 0, filterSize: 0 };
  readonly #terminal: Terminal;
  readonly #request: Request;
  #entriesRead = 0;

  constructor(terminal: Terminal, request: Request) {
    this.#terminal = terminal;
    this.#request = request;
  }

  /** Returns whether to go on to the next file. */
  async visit(file: string): Promise<boolean> {
    this.#say(`Process ${file}`);
    const table = this.#open(file);
    if (!table) return true;
    try {
      this.tables.push(file);
      return await this.#runCommand(table, file);
    } finally {
      table.close();
    }
  }

  printSummary(): void {
    const { files, dataBlocks, dataSize, indexSize, filterSize } = this.#totals;
    const lines = [
      `total number of files: ${files}`,
      `total number of data blocks: ${dataBlocks}`,
      `total data block size: ${dataSize}`,
      `total index block size: ${indexSize}`,
      `total filter block size: ${filterSize}`,
    ];
    this.#say(lines.join('\n'), { type: 'summary', ...this.#totals });
  }

  #open(file: string): LoneTable | undefined {
    let table: LoneTable | undefined;
    try {
      table = new LoneTable(nodeFileSystem, file);
      if (table.contents.stored.size > 0) this.#say('Sst file format: block-based');
      else this.#say('Not able to read table properties\nSst file format: block-based(old version)');
      indexEntries(table).next();
      const { tableFormat } = table.contents.source.footer;
      this.#say(undefined, { type: 'table', file, size: table.size, tableFormat, reversed: table.order < 0 });
      return table;
    } catch (error) {
      table?.close();
      if (!(error instanceof ShaleError)) throw error;
      this.#report(file, error.message);
      return undefined;
    }
  }

  async #runCommand(table: LoneTable, file: string): Promise<boolean> {
    const { command, limit } = this.#request;
    if (command === 'recompress') {
      recompress(this.#terminal.out, table, file, this.#request);
      return false;
    }
    if (command === 'raw') await this.#writeRaw(table, file);
    else if (command === 'verify') this.#verify(table, file);
    else {
      if (command !== 'identify') this.#read(table, file);
      if (this.#entriesRead > limit) return false;
      await this.#describe(table, file);
    }
    return true;
  }

  #read(table: LoneTable, file: string): void {
    const { from = Buffer.of(), to = Buffer.of(), limit } = this.#request;
    if (this.tables.length === 1) this.#say(`from [${toHex(from)}] to [${toHex(to)}]`);
    this.#pastDamage(file, () => {
      this.#entriesRead += readEntries(this.#terminal.out, table, file, this.#request, limit - this.#entriesRead);
    });
  }

  #verify(table: LoneTable, file: string): void {
    this.#pastDamage(file, () => {
      verifyTable(table);
      this.#say('The file is ok', { type: 'verified', file });
    });
  }

  async #writeRaw(table: LoneTable, file: string): Promise<void> {
    const { contents } = table;
    const path = file.replace(/\.(?:sst|ldb)$/, '_dump.txt');
    const properties = contents.stored.size > 0 ? (await describeProperties(contents)).standard : undefined;
    writeOutputFile(path, (out) => printRawDump(out, table, properties, (message) => this.#report(file, message)));
    this.#say(`raw dump written to file ${path}`, { type: 'dump', file, path });
  }

  async #describe({ contents }: LoneTable, file: string): Promise<void> {
    if (contents.stored.size === 0) return;
    this.#totals.files++;
    for (const total of ['dataBlocks', 'dataSize', 'indexSize', 'filterSize'] as const) {
      this.#totals[total] += contents.properties[total];
    }
    if (!this.#request.showsProperties) return;
    const { out } = this.#terminal;
    const { standard, collected } = await describeProperties(contents);
    if (this.#request.json) {
      const others = collected.map(([name, value]) => ({ name, value }));
      out.json({ type: 'properties', file, properties: Object.fromEntries(standard), collected: others });
      return;
    }
    printPropertyList(out.line('Table Properties:').line(RULE), standard);
    out.line('Raw user collected properties').line(RULE);
    for (const [name, value] of collected) out.text('  # ').data(name).text(': 0x').hex(value).line();
  }

  /** As in the original, damage inside a table is reported and leaves the exit status alone. */
  #pastDamage(file: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof ShaleError) || error.code === 'IO') throw error;
      this.#report(file, error.message);
    }
  }

  #report(file: string, message: string): void {
    this.#say(undefined, { type: 'error', file, message });
    this.#terminal.warn(`shale sst_dump: ${message}`);
  }

  #say(text: string | undefined, record?: object): void {
    const { out } = this.#terminal;
    if (this.#request.json) record && out.json(record);
    else if (text !== undefined) out.line(text);
  }
}
