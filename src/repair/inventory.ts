// What a directory holds, and as much of its CURRENT, MANIFEST and OPTIONS as can be read. Nothing is changed.

import path from 'node:path';
import { currentPath, locateSst, type NumberedFile, numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile } from '../fs/files.js';
import {
  currentManifest,
  findGoLevelDbManifest,
  isLevelDbEdit,
  readEdits,
  withPreviousLogNumber,
} from '../manifest/manifest-reader.js';
import { findLostWals, type LostWal } from '../manifest/tracked-wals.js';
import { takeComparatorFromOptions } from '../manifest/unnamed-comparator.js';
import { Version } from '../manifest/version.js';
import { checkDirectory } from '../options/options.js';
import { parseOptionsFile, type Section } from '../options/options-file.js';
import { type OwnerInfo, readOwnerInfo } from '../options/owner-info.js';
import { chooseWalDirectoryForReplay } from '../options/wal-directory.js';
import { refusePebble } from '../recovery/pebble.js';
import { refuseSstsElsewhere } from '../recovery/refusals.js';
import { findUnrecordedSst, truncatedManifestReason } from '../recovery/unrecorded-ssts.js';
import { invalidArgument, ShaleError } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { Findings } from './findings.js';

/** The options of `verify` and `repair`. */
export interface CheckOptions extends LongOperation {
  /** As for `open`: needed if the logs are outside the database's directory. */
  readonly walDirectory?: string | URL | undefined;
}

export interface Target {
  readonly directory: string;
  readonly walDirectory: string | undefined;
}

/** The edits of a MANIFEST up to its first damage. */
export interface ReadableManifest {
  /** That of CURRENT, if there is no MANIFEST. */
  readonly path: string;
  readonly version: Version;
  /** Tables that it once listed. */
  readonly removed: ReadonlySet<number>;
  /** Whether those edits use nothing that LevelDB lacks. */
  readonly fitsLevelDb: boolean;
  /** Whether they name the default family's comparator, as the first edits of nearly any MANIFEST do. */
  readonly namesComparator: boolean;
  /** Whether nothing shows that edits are missing. */
  isComplete: boolean;
}

export interface Inventory {
  readonly directory: string;
  readonly walDirectory: string;
  readonly files: readonly NumberedFile[];
  /** Paths, by number. */
  readonly ssts: ReadonlyMap<number, string>;
  /** Those that the MANIFEST still needs, in order. */
  readonly wals: readonly number[];
  readonly lostWals: readonly LostWal[];
  readonly manifest: ReadableManifest;
  readonly ownerInfo: OwnerInfo;
  /** The newest OPTIONS file, unless it is damaged. */
  readonly options: readonly Section[] | undefined;
  readonly nextFileNumber: number;
}

export function checkTarget(
  what: string,
  directory: unknown,
  options: CheckOptions | undefined,
  others: readonly string[] = [],
): Target {
  checkLongOperation(`the ${what} options`, options, ['walDirectory', ...others]);
  const given = options?.walDirectory;
  return {
    directory: checkDirectory('the database path', directory),
    walDirectory: given === undefined ? undefined : checkDirectory('walDirectory', given),
  };
}

export function checkHoldsDatabase(fs: FileSystem, directory: string): void {
  const status = fs.status(directory);
  if (status && !status.isDirectory) throw invalidArgument(`${directory} is a file, not a database's directory`);
  const names = status ? fs.list(directory) : [];
  refusePebble(fs, directory, names);
  // By itself, a file such as 2024.log is someone else's.
  if (names.includes('CURRENT') || numberedFiles(names).some(({ type }) => type !== 'wal')) return;
  throw new ShaleError('NOT_FOUND', `${directory} ${status ? 'holds no database' : 'does not exist'}`);
}

export function takeInventory(fs: FileSystem, target: Target, findings: Findings): Inventory {
  const { directory } = target;
  const manifestPath = chooseManifest(fs, directory, findings);
  const manifest = manifestPath
    ? readUntilDamage(fs, manifestPath, findings)
    : {
        path: currentPath(directory),
        version: new Version(),
        removed: new Set<number>(),
        fitsLevelDb: true,
        namesComparator: false,
        isComplete: false,
      };
  const files = numberedFiles(fs.list(directory));
  const pathsOf = (wanted: string): [number, string][] =>
    files.filter(({ type }) => type === wanted).map(({ number, name }) => [number, path.join(directory, name)]);
  const optionsPath = pathsOf('options').at(-1)?.[1];
  let content: Buffer | undefined;
  const readOptions = (file: string): Section[] => {
    content = readWholeFile(fs, file);
    return parseOptionsFile(file, content);
  };
  const options = optionsPath ? findings.attempt(optionsPath, () => readOptions(optionsPath)) : undefined;
  if (!manifest.namesComparator && (options || (manifest.isComplete && !optionsPath))) {
    takeComparatorFromOptions(fs, directory, manifest.version);
  }
  const ownerInfo = readOwnerInfo(fs, directory, options ?? [], content);
  if (manifest.isComplete) refuseSstsElsewhere(directory, manifest.version, files, ownerInfo);

  const walDirectory = chooseWalDirectoryForReplay(fs, { ...target, readOnly: true }, options ?? [], ownerInfo).path;
  const walFiles = numberedFiles(fs.status(walDirectory) ? fs.list(walDirectory) : []);
  const { version } = manifest;
  const needed = walFiles.filter(({ type, number }) => type === 'wal' && number >= version.minLogToKeep);
  const wals = needed.map(({ number }) => number);
  const unrecorded = manifest.isComplete && findUnrecordedSst(fs, { directory, walDirectory }, version, files, wals);
  if (unrecorded) markIncomplete(manifest, findings, truncatedManifestReason(unrecorded));
  // Edits that are lost may have given up any log.
  const lostWals = manifest.isComplete ? findLostWals(fs, walDirectory, version, ownerInfo) : [];
  for (const { file, reason } of lostWals) findings.add(file, reason);

  const highest = Math.max(files.at(-1)?.number ?? 0, walFiles.at(-1)?.number ?? 0, version.minLogToKeep);
  const nextFileNumber = Math.max(version.nextFileNumber, highest + 1);
  return {
    directory,
    walDirectory,
    files,
    ssts: new Map(pathsOf('sst').map(([number]) => [number, locateSst(fs, directory, number)])),
    wals,
    lostWals,
    manifest,
    options,
    ownerInfo,
    nextFileNumber,
  };
}

/** Changes whenever a writer adds or removes a table. */
export function manifestStamp(fs: FileSystem, directory: string): string {
  const current = currentPath(directory);
  const manifest = fs.status(current) && new Findings(true).attempt(current, () => currentManifest(fs, directory));
  return `${manifest} ${manifest && fs.status(manifest)?.size}`;
}

/** `evidence` continues "it". */
export function markIncomplete(manifest: ReadableManifest, findings: Findings, evidence: string): void {
  if (manifest.isComplete) findings.add(manifest.path, `it ${evidence}`);
  manifest.isComplete = false;
}

/** Without CURRENT's word, the newest whole one: a newer one was still being written. */
function chooseManifest(fs: FileSystem, directory: string, findings: Findings): string | undefined {
  const current = currentPath(directory);
  if (!fs.status(current) && !findGoLevelDbManifest(fs, directory, fs.list(directory)))
    findings.add(current, 'it is missing');
  const named = findings.hasProblemIn(current)
    ? undefined
    : findings.attempt(current, () => currentManifest(fs, directory));
  if (named && fs.status(named)) return named;
  if (named) findings.add(current, `it names ${path.basename(named)}, which is missing`);
  const manifests = numberedFiles(fs.list(directory)).filter(({ type }) => type === 'manifest');
  const paths = manifests.map(({ name }) => path.join(directory, name));
  return paths.findLast((file) => readUntilDamage(fs, file, new Findings()).isComplete) ?? paths[0];
}

function readUntilDamage(fs: FileSystem, file: string, findings: Findings): ReadableManifest {
  const version = new Version();
  const removed = new Set<number>();
  const missing = new Set(['logNumber', 'nextFileNumber', 'lastSequence'] as const);
  let [fitsLevelDb, namesComparator] = [true, false];
  findings.attempt(file, () => {
    for (const [edit, malformed] of readEdits(fs, file)) {
      version.apply(withPreviousLogNumber(edit), malformed);
      fitsLevelDb &&= isLevelDbEdit(edit);
      namesComparator ||= edit.family === 0 && edit.comparator !== undefined;
      for (const name of missing) if (edit[name] !== undefined) missing.delete(name);
      for (const { number } of edit.removed ?? []) removed.add(number);
      for (const { sst } of edit.added ?? []) removed.delete(sst.number);
    }
    if (missing.size > 0) findings.add(file, `it records no ${[...missing].join(' or ')}`);
  });
  return { path: file, version, removed, fitsLevelDb, namesComparator, isComplete: !findings.hasProblemIn(file) };
}
