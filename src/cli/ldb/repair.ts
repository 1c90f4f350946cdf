// The commands for a damaged database: `repair` and `unsafe_remove_sst_file`.

import { numberedFiles } from '../../fs/file-names.js';
import type { FileSystem } from '../../fs/file-system.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { HeldDirectory } from '../../manifest/directory-guard.js';
import { FileNumbers } from '../../manifest/file-numbers.js';
import { currentManifest, readManifest } from '../../manifest/manifest-reader.js';
import { ManifestWriter } from '../../manifest/manifest-writer.js';
import { hasRocksDbFiles } from '../../recovery/leveldb-settings.js';
import { type RepairReport, repair } from '../../repair/repair.js';
import { invalidArgument, ShaleError } from '../../util/errors.js';
import { escapeText } from '../common/escape.js';
import { checkDatabase } from '../common/locate.js';
import { counted } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import { evenIfUnread, type Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { showingProgress } from './writes.js';

/** The exit status of `--fail_on_loss` when data was lost. It differs from 1, which means that the repair failed. */
const LOSS_STATUS = 2;

export async function repairDatabase(args: Arguments, terminal: Terminal): Promise<number> {
  const dryRun = args.isSet('dry-run');
  const options = { walDirectory: args.text('wal_dir'), dryRun, ...showingProgress(terminal, 'Repairing') };
  const report = await repair(args.required('db'), options);
  evenIfUnread(() => {
    if (args.isSet('json')) printRecords(terminal.out, report, dryRun);
    else if (dryRun) printPlan(terminal.out, report);
    else printOutcome(terminal, report, args.isSet('verbose'));
    terminal.out.flush();
  });
  return report.losses.length > 0 && args.isSet('fail_on_loss') ? LOSS_STATUS : 0;
}

function printRecords(out: Output, { problems, losses, moved }: RepairReport, dryRun: boolean): void {
  for (const problem of problems) out.json({ type: 'problem', ...problem });
  for (const loss of losses) out.json({ type: 'loss', ...loss });
  for (const file of moved) out.json({ type: 'moved', file });
  out.json({ type: 'summary', dryRun, problems: problems.length, losses: losses.length, moved: moved.length });
}

function printPlan(out: Output, { problems, losses, moved }: RepairReport): void {
  for (const { file, reason } of problems) out.line(escapeText(`Found in ${file}: ${reason}`));
  for (const file of moved) out.line(escapeText(`Would set aside: ${file}`));
  for (const { file, reason } of losses) out.line(escapeText(`Data would be lost from ${file}: ${reason}`));
  const outcome = losses.length > 0 ? `drop data from ${counted(losses.length, 'file')}` : 'keep all that is there';
  out.line(
    `Dry run: nothing was changed. ${problems.length > 0 ? `A repair would ${outcome}.` : 'No repair is needed.'}`,
  );
}

/** Prints the result of a repair. A bare OK, which is what RocksDB's ldb prints, means that no data was lost. */
function printOutcome({ out, warn }: Terminal, { problems, losses, moved }: RepairReport, isVerbose: boolean): void {
  if (isVerbose) {
    for (const { file, reason } of problems) warn(escapeText(`Found in ${file}: ${reason}`));
    for (const file of moved) warn(escapeText(`Set aside: ${file}`));
  }
  for (const { file, reason } of losses) warn(escapeText(`Data was lost from ${file}: ${reason}`));
  const dropped = `Repaired, but data was dropped from ${counted(losses.length, 'file')}. What is left of the originals is in lost/.`;
  out.line(losses.length > 0 ? dropped : 'OK');
}

export async function removeSst(args: Arguments): Promise<void> {
  const [directory, digits] = [args.required('db'), args.operand(0)];
  if (!/^\d{1,15}$/.test(digits)) throw invalidArgument(`a table's number is digits, as in its name, not "${digits}"`);
  checkDatabase(directory);
  const held = await HeldDirectory.lock(nodeFileSystem, directory);
  try {
    rewriteManifestWithout(held.fs, directory, Number(digits));
  } finally {
    await held.release();
  }
}

/**
 * Writes a new MANIFEST without the SST. The database is not opened, since that SST may be the missing or damaged file
 * that keeps it from opening.
 */
function rewriteManifestWithout(fs: FileSystem, directory: string, number: number): void {
  const old = currentManifest(fs, directory);
  const { version, fitsLevelDb } = readManifest(fs, old);
  const family = [...version.families.values()].find(({ ssts }) => ssts.has(number));
  const placed = family?.ssts.get(number);
  if (!family || !placed) throw new ShaleError('NOT_FOUND', `${old} lists no table ${number}`);
  version.apply({ family: family.id, removed: [{ level: placed.level, number }] });

  const names = fs.list(directory);
  const files = numberedFiles(names);
  version.isLevelDb = fitsLevelDb && !hasRocksDbFiles(names, files);
  const next = Math.max(version.nextFileNumber, (files.at(-1)?.number ?? 0) + 1);
  const writer = new ManifestWriter(fs, directory, version, FileNumbers.startingAt(next));
  writer.roll();
  writer.close();
  fs.remove(old);
}
