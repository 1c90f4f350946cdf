import { hasRocksDbFiles } from '../../db/leveldb-settings.js';
import { invalidArgument, ShaleError } from '../../errors.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { numberedFiles } from '../../manifest/file-names.js';
import { FileNumbers } from '../../manifest/file-numbers.js';
import { currentManifest, readManifest } from '../../manifest/manifest-reader.js';
import { ManifestWriter } from '../../manifest/manifest-writer.js';
import { repair } from '../../repair/repair.js';
import type { Terminal } from '../tool.js';
import type { Arguments } from './arguments.js';
import { checkDatabase } from './locate.js';
import { showingProgress } from './writes.js';

export async function repairDatabase(args: Arguments, terminal: Terminal): Promise<void> {
  const options = { walDirectory: args.text('wal_dir'), ...showingProgress(terminal, 'Repairing') };
  const { problems, losses, moved } = await repair(args.required('db'), options);
  if (args.isSet('verbose')) {
    for (const { file, reason } of problems) terminal.warn(`Found in ${file}: ${reason}`);
    for (const file of moved) terminal.warn(`Set aside: ${file}`);
  }
  for (const { file, reason } of losses) terminal.warn(`Data was lost from ${file}: ${reason}`);
  terminal.out.line('OK');
}

export async function removeTable(args: Arguments): Promise<void> {
  const [directory, digits] = [args.required('db'), args.operand(0)];
  if (!/^\d{1,15}$/.test(digits)) throw invalidArgument(`a table's number is digits, as in its name, not "${digits}"`);
  checkDatabase(directory);
  const lock = await fs.lock(directory);
  try {
    rewriteManifestWithout(directory, Number(digits));
  } finally {
    await lock.release();
  }
}

/** The database is not opened, since the table may be the missing or damaged file that keeps it from opening. */
function rewriteManifestWithout(directory: string, number: number): void {
  const old = currentManifest(fs, directory);
  const { catalog, fitsLevelDb } = readManifest(fs, old);
  const family = [...catalog.families.values()].find(({ tables }) => tables.has(number));
  const placed = family?.tables.get(number);
  if (!family || !placed) throw new ShaleError('NOT_FOUND', `${old} lists no table ${number}`);
  catalog.apply({ family: family.id, removed: [{ level: placed.level, number }] });

  const names = fs.list(directory);
  const files = numberedFiles(names);
  catalog.isLevelDb = fitsLevelDb && !hasRocksDbFiles(names, files);
  const next = Math.max(catalog.nextFileNumber, (files.at(-1)?.number ?? 0) + 1);
  const writer = new ManifestWriter(fs, directory, catalog, FileNumbers.startingAt(next));
  writer.roll();
  writer.close();
  fs.remove(old);
}
