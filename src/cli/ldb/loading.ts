// The commands that bring data in: `load`, `write_extern_sst` and `ingest_extern_sst`.

import path from 'node:path';
import { SstWriter, type SstWriterOptions } from '../../api/sst-writer.js';
import { checkIngests } from '../../engine/ingest.js';
import { removeIfPresent } from '../../fs/files.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { invalidArgument, notSupported } from '../../util/errors.js';
import { checkFile } from '../common/locate.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { DumpReader } from './dump-reader.js';
import {
  checkBeforeWriting,
  checkTarget,
  type Opened,
  openForReading,
  openForWriting,
  tuningOptions,
  within,
} from './opening.js';
import { valueWriter } from './write-times.js';
import { showingProgress } from './writes.js';

const BATCH_BYTES = 1 << 20;
const ROW_OVERHEAD = 16;

/**
 * Reads and checks the whole dump before `use` opens the database. A bad line thus creates nothing, and the lock is not
 * held while a pipe is being read.
 */
async function withDump(args: Arguments, terminal: Terminal, use: (dump: DumpReader) => Promise<void>): Promise<void> {
  checkTarget(args);
  tuningOptions(args);
  const dump = new DumpReader(args, terminal);
  try {
    dump.check();
    await use(dump);
  } finally {
    dump.close();
  }
}

export function load(args: Arguments, terminal: Terminal): Promise<void> {
  return withDump(args, terminal, (dump) =>
    within(openForWriting(args, terminal), async ({ table, family }) => {
      const stored = valueWriter(args, family);
      let [batch, size] = [table.batch(), 0];
      for (const [key, value] of dump.rows()) {
        batch.put(key, stored(value));
        size += key.length + value.length + ROW_OVERHEAD;
        if (size < BATCH_BYTES) continue;
        await batch.commit();
        [batch, size] = [table.batch(), 0];
      }
      await batch.commit();
      if (args.isSet('compact')) await table.compactRange(showingProgress(terminal, 'Compacting'));
    }),
  );
}

export function writeSst(args: Arguments, terminal: Terminal): Promise<void> {
  const file = args.operand(0);
  if (fs.status(file)) checkFile(file);
  return withDump(args, terminal, async (dump) => {
    const open = checkTarget(args) ? openForReading : openForWriting;
    const options = await within(open(args, terminal), (opened) => sstOptions(args, opened));
    // The SST is written under a temporary name, so an existing file is replaced only by a complete one.
    const writer = new SstWriter(`${file}.${process.pid}.tmp`, options);
    try {
      let count = 0;
      for (const [key, value] of dump.rows()) {
        try {
          writer.put(key, value);
          count++;
        } catch (error) {
          const isDisorder = (error as { code?: string }).code === 'INVALID_ARGUMENT';
          throw isDisorder ? dump.blame(invalidArgument('its key does not come after the one before')) : error;
        }
      }
      if (count === 0) throw invalidArgument('the input has no rows, and a table cannot be empty');
      fs.rename(writer.finish().path, file);
      fs.syncDirectory(path.dirname(file));
    } finally {
      writer.abort();
      removeIfPresent(fs, writer.path);
    }
  });
}

function sstOptions(args: Arguments, { family: { settings } }: Opened): SstWriterOptions {
  const given = tuningOptions(args);
  return {
    comparator: settings.order === 1 ? 'bytewise' : 'reverse',
    checksum: settings.checksum,
    tableFormat: Math.max(2, settings.tableFormat),
    compression: given.compression ?? settings.compression,
    blockSize: given.blockSize ?? settings.blockSize,
    bloomBitsPerKey: given.bloomBitsPerKey ?? settings.bloomBitsPerKey,
    prefixExtractor: given.prefixExtractor ?? settings.prefixExtractor,
  };
}

/**
 * The only supported values of these flags. Ingestion always gives the file a new sequence number above all others, and
 * flushes the memtables that are in its way.
 */
const INGESTION = { allow_global_seqno: true, allow_blocking_flush: true, ingest_behind: false };

export async function ingestSst(args: Arguments, terminal: Terminal): Promise<void> {
  for (const [flag, value] of Object.entries(INGESTION)) {
    if (args.boolean(flag) === !value) throw notSupported(`--${flag}=${!value} is not supported`);
  }
  const file = args.operand(0);
  checkFile(file);
  await checkBeforeWriting(args, terminal, ({ engine, family }) => checkIngests(engine.store, family));
  await within(openForWriting(args, terminal), ({ table }) =>
    table.ingest([file], showingProgress(terminal, 'Ingesting')),
  );
  if (args.isSet('move_files')) fs.remove(file);
}
