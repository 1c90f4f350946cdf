// The first step of `verify` and `repair`. It lists the files of a directory, and reads as much of CURRENT, the
// MANIFEST and the OPTIONS file as it can. Unlike recovery it records damage and goes on, and it changes nothing.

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
import { findUnrecordedSst, truncatedManifestReason } from '../recovery/unrecorded-ssts.js';
import { refuseSstsElsewhere } from '../recovery/unsupported-features.js';
import { invalidArgument, ShaleError } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { Findings } from './findings.js';

/** The options of `verify` and `repair`. */
export interface CheckOptions extends LongOperation {
  /** The directory of the WAL files, as for `open`. It is needed if they are outside the database's directory. */
  readonly walDirectory?: string | URL | undefined;
}

export interface Target {
  readonly directory: string;
  readonly walDirectory: string | undefined;
}

/** The state that a MANIFEST's edits give, up to its first damage. */
export interface ReadableManifest {
  /** The path of the MANIFEST, or of CURRENT if there is no MANIFEST. */
  readonly path: string;
  readonly version: Version;
  /** The numbers of the SSTs that the MANIFEST once listed and then removed. */
  readonly removed: ReadonlySet<number>;
  /** Whether the edits use nothing that LevelDB lacks. */
  readonly fitsLevelDb: boolean;
  /** Whether the edits name the default family's comparator, as the first edits of nearly every MANIFEST do. */
  readonly namesComparator: boolean;
  /**
   * Whether the MANIFEST seems to have all its edits. Later checks clear this if they find evidence that it does not.
   */
  isComplete: boolean;
}

export interface Inventory {
  readonly directory: string;
  readonly walDirectory: string;
  readonly files: readonly NumberedFile[];
  /** The path of every SST in the directory, by file number, whether or not the MANIFEST lists it. */
  readonly ssts: ReadonlyMap<number, string>;
  /** The numbers of the WALs that the MANIFEST still needs, in ascending order. */
  readonly wals: readonly number[];
  /** The WALs that the MANIFEST tracks, but that are missing or shorter than it says. */
  readonly lostWals: readonly LostWal[];
  readonly manifest: ReadableManifest;
  readonly ownerInfo: OwnerInfo;
  /** The sections of the newest OPTIONS file, or undefined if there is none or it is damaged. */
  readonly options: readonly Section[] | undefined;
  /** A file number above every number that is in use. */
  readonly nextFileNumber: number;
}

/** Validates the arguments of `verify` or `repair`. `others` names the further options that the caller accepts. */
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
  // A name such as 2024.log looks like a WAL's, but without other files of a database it belongs to someone else.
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
  // An edit that was lost may have released any WAL, so only a complete MANIFEST can show that a WAL is missing.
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

/** Returns a string that changes whenever a writer adds to the MANIFEST or starts a new one. */
export function manifestStamp(fs: FileSystem, directory: string): string {
  const current = currentPath(directory);
  const manifest = fs.status(current) && new Findings(true).attempt(current, () => currentManifest(fs, directory));
  return `${manifest} ${manifest && fs.status(manifest)?.size}`;
}

/** Records that the MANIFEST has lost edits. The problem's reason is the word "it" followed by `evidence`. */
export function markIncomplete(manifest: ReadableManifest, findings: Findings, evidence: string): void {
  if (manifest.isComplete) findings.add(manifest.path, `it ${evidence}`);
  manifest.isComplete = false;
}

/**
 * Returns the MANIFEST that CURRENT names. If CURRENT is of no use, this returns the newest complete MANIFEST, since a
 * newer, incomplete one was still being written. If none is complete, it returns the oldest.
 */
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
