import { nodeFileSystem } from '../../fs/node-file-system.js';
import { verifySst } from '../../sst/describe-sst.js';
import { StandaloneSst } from '../../sst/standalone-sst.js';
import { ShaleError } from '../../util/errors.js';
import { toHex } from '../common/escape.js';
import { writeOutputFile } from '../common/output-file.js';
import type { Terminal } from '../common/tool.js';
import type { Request } from './arguments.js';
import { indexEntries } from './blocks.js';
import { readEntries } from './entries.js';
import { describeProperties, printPropertyList } from './properties.js';
import { printRawDump } from './raw-dump.js';
import { recompress } from './recompress.js';

export const RULE = '-'.repeat(30);

/** Runs one command over a series of files, and keeps the counts that span them. */
export class Dumper {
  /** The files that could be opened as SSTs. */
  readonly ssts: string[] = [];
  readonly #totals = { files: 0, dataBlocks: 0, dataSize: 0, indexSize: 0, filterSize: 0 };
  readonly #terminal: Terminal;
  readonly #request: Request;
  #entriesRead = 0;

  constructor(terminal: Terminal, request: Request) {
    this.#terminal = terminal;
    this.#request = request;
  }

  /** Runs the command on one file, and returns whether to go on to the next. */
  async visit(file: string): Promise<boolean> {
    this.#say(`Process ${file}`);
    const sst = this.#open(file);
    if (!sst) return true;
    try {
      this.ssts.push(file);
      return await this.#runCommand(sst, file);
    } finally {
      sst.close();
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

  #open(file: string): StandaloneSst | undefined {
    let sst: StandaloneSst | undefined;
    try {
      sst = new StandaloneSst(nodeFileSystem, file);
      if (sst.contents.stored.size > 0) this.#say('Sst file format: block-based');
      else this.#say('Not able to read table properties\nSst file format: block-based(old version)');
      indexEntries(sst).next();
      const { tableFormat } = sst.contents.sstFile.footer;
      this.#say(undefined, { type: 'table', file, size: sst.size, tableFormat, reversed: sst.order < 0 });
      return sst;
    } catch (error) {
      sst?.close();
      if (!(error instanceof ShaleError)) throw error;
      this.#report(file, error.message);
      return undefined;
    }
  }

  async #runCommand(sst: StandaloneSst, file: string): Promise<boolean> {
    const { command, limit } = this.#request;
    if (command === 'recompress') {
      recompress(this.#terminal.out, sst, file, this.#request);
      return false;
    }
    if (command === 'raw') await this.#writeRaw(sst, file);
    else if (command === 'verify') this.#verify(sst, file);
    else {
      if (command !== 'identify') this.#read(sst, file);
      if (this.#entriesRead > limit) return false;
      await this.#describe(sst, file);
    }
    return true;
  }

  #read(sst: StandaloneSst, file: string): void {
    const { from = Buffer.of(), to = Buffer.of(), limit } = this.#request;
    if (this.ssts.length === 1) this.#say(`from [${toHex(from)}] to [${toHex(to)}]`);
    this.#pastDamage(file, () => {
      this.#entriesRead += readEntries(this.#terminal.out, sst, file, this.#request, limit - this.#entriesRead);
    });
  }

  #verify(sst: StandaloneSst, file: string): void {
    this.#pastDamage(file, () => {
      verifySst(sst);
      this.#say('The file is ok', { type: 'verified', file });
    });
  }

  async #writeRaw(sst: StandaloneSst, file: string): Promise<void> {
    const { contents } = sst;
    const path = file.replace(/\.(?:sst|ldb)$/, '_dump.txt');
    const properties = contents.stored.size > 0 ? (await describeProperties(contents)).standard : undefined;
    writeOutputFile(path, (out) => printRawDump(out, sst, properties, (message) => this.#report(file, message)));
    this.#say(`raw dump written to file ${path}`, { type: 'dump', file, path });
  }

  async #describe({ contents }: StandaloneSst, file: string): Promise<void> {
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

  /**
   * Runs `work` and reports any damage that it finds in the SST. As in RocksDB's sst_dump, damage does not change the
   * exit status.
   */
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
