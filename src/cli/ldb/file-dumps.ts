// Prints whole files: `dump --path` and `dump_live_files`.

import path from 'node:path';
import { compareKeys } from '../../format/key-order.js';
import { archivePath, numberedFiles } from '../../fs/file-names.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { Side } from '../../kernels/generated/constants.js';
import { currentManifest } from '../../manifest/manifest-reader.js';
import { StandaloneSst } from '../../sst/standalone-sst.js';
import { invalidArgument, notSupported } from '../../util/errors.js';
import { checkFile } from '../common/locate.js';
import type { Output } from '../common/output.js';
import type { Terminal } from '../common/tool.js';
import { describeProperties } from '../sst-dump/properties.js';
import type { Arguments, KeyLimits } from './arguments.js';
import { printBlobFile } from './blob-dump.js';
import { printBare, printInternalKey, shownPath } from './formatting.js';
import { type FamilyFiles, filesByFamily } from './live-files.js';
import { printManifest } from './manifest-dump.js';
import { openForReading, within } from './opening.js';
import { printWal } from './wal-dump.js';

const [HEAVY_RULE, LIGHT_RULE] = ['='.repeat(30), '-'.repeat(30)];
const WHOLE_WAL = { hasHeader: true, hasValues: true, isJson: false };

/** Prints an SST, a WAL, a MANIFEST or a blob file. The file's name decides which it is. */
export async function dumpFile(args: Arguments, terminal: Terminal, file: string): Promise<void> {
  const { out } = terminal;
  checkFile(file);
  if (args.isSet('json')) throw notSupported('--path has no --json: dump_wal, manifest_dump and shale sst_dump have');
  const type = numberedFiles([path.basename(file)])[0]?.type;
  if (type === 'sst') await printSst(out, file, args.hexKeys, args.limits());
  else if (type === 'wal') printWal(terminal, file, WHOLE_WAL);
  else if (type === 'manifest') printManifest(out, file, args.hexKeys, false);
  else if (type === 'blob') printBlobFile(out, file, args);
  else throw invalidArgument(`${file} is not named as a table, a log, a MANIFEST or a blob file is`);
}

export function dumpLiveFiles(args: Arguments, terminal: Terminal): Promise<void> {
  const { out } = terminal;
  const directory = args.required('db');
  return within(openForReading(args, terminal), async (opened) => {
    const manifest = shownPath(directory, path.basename(currentManifest(fs, directory)));
    out.line('Manifest File').line(HEAVY_RULE).line(manifest);
    printManifest(out, manifest, false, false);
    out.line();
    for (const family of filesByFamily(directory, opened)) await printFamily(terminal, family);
    out.line().line('Write Ahead Log Files').line(HEAVY_RULE);
    const { walDirectory } = opened.engine.store.settings;
    for (const wal of listWals(walDirectory === opened.db.path ? directory : walDirectory)) {
      out.line(wal);
      printWal(terminal, wal, WHOLE_WAL);
    }
  });
}

async function printFamily({ out, progress }: Terminal, { name, ssts, blobPaths }: FamilyFiles): Promise<void> {
  out.line(`Column family name: ${name}`).line(HEAVY_RULE).line().line('SST Files').line(HEAVY_RULE);
  for (const [done, sst] of ssts.entries()) {
    progress.update(`Tables of ${name}`, done, ssts.length);
    await printSst(out.line(`${sst.path} level:${sst.level}`).line(LIGHT_RULE), sst.path, false);
    out.line();
  }
  out.line('Blob Files').line(HEAVY_RULE);
  for (const blob of blobPaths) {
    printBlobFile(out.line(blob).line(LIGHT_RULE), blob, { hexKeys: false, hexValues: false });
    out.line();
  }
}

/** Returns the paths of the WALs that are not empty, the archived ones first. */
function listWals(directory: string): string[] {
  const places = fs.status(archivePath(directory)) ? [`${directory}/archive`, directory] : [directory];
  return places
    .flatMap((place) =>
      numberedFiles(fs.list(place)).flatMap(({ type, name }) => (type === 'wal' ? `${place}/${name}` : [])),
    )
    .filter((wal) => fs.status(wal)?.size);
}

async function printSst(out: Output, file: string, isHex: boolean, limits?: KeyLimits): Promise<void> {
  const sst = new StandaloneSst(fs, file);
  try {
    const { arena, order, contents } = sst;
    out.line(`Process ${file}`).line('Sst file format: block-based');
    sst.forEachEntry({ start: limits?.from && { key: limits.from, side: Side.Before } }, () => {
      const { key, keyLength, value, valueLength, sequence, kind } = arena.registers;
      const user = arena.slice(key, keyLength);
      if (limits?.to && compareKeys(order, user, limits.to) >= 0) return false;
      printInternalKey(out, { user, sequence, kind }, isHex).text(' => ');
      printBare(out, arena.slice(value, valueLength), isHex).line();
      return true;
    });
    out.line().line('Table Properties:');
    for (const [label, value] of (await describeProperties(contents)).standard) {
      out
        .text(`${label}=`)
        .data(Buffer.isBuffer(value) ? value : Buffer.from(String(value)))
        .line();
    }
    out.line();
  } finally {
    sst.close();
  }
}
