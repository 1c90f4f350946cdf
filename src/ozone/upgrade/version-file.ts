// The VERSION file, `om/current/VERSION` beside om.db. It is a Java properties file, with one property a line:
//
//   nodeType=OM
//   clusterID=CID-<UUID>
//   omUuid=<UUID>
//   cTime=<creation time in milliseconds>
//   layoutVersion=<number>
//
// Only `layoutVersion` is read or changed here. The other properties are generated for a new file, and preserved in an
// existing one.

import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { ShaleError } from '../../index.js';
import { readTextFile } from '../settings/text-file.js';
import { asIoError, syncDirectory } from '../util/files.js';

const PROPERTY = /^[ \t\f]*layoutVersion(?![^\s=:])[ \t\f]*[=:]?(.*)(?:\r\n?|\n)?/gm;

export const versionFileIn = (directory: string): string => path.join(directory, 'om', 'current', 'VERSION');

export function parseLayoutVersion(where: string, text: string): number {
  if (/^\d{1,9}$/.test(text.trim())) return Number(text);
  const shown = JSON.stringify(text.slice(0, 40));
  throw new ShaleError('CORRUPTION', `${where} gives the layout version as ${shown}, which is not a whole number`);
}

/**
 * Returns the file's layout version, or undefined if there is no file. A file without the property predates layout
 * versions, and has version 0.
 */
export function readLayoutVersion(file: string): number | undefined {
  const text = readIfPresent(file);
  if (text === undefined) return undefined;
  if (!/[=:]|layoutVersion/.test(text)) throw new ShaleError('CORRUPTION', `${file} has no properties`);
  return parseLayoutVersion(file, [...text.matchAll(PROPERTY)].at(-1)?.[1] ?? '0');
}

/** Sets the layout version by replacing the file atomically and durably. The other properties are preserved. */
export async function writeLayoutVersion(file: string, version: number): Promise<void> {
  const identity = `nodeType=OM\nclusterID=CID-${randomUUID()}\nomUuid=${randomUUID()}\ncTime=${Date.now()}`;
  const others = (readIfPresent(file) ?? identity).replace(PROPERTY, '').trimEnd();
  const current = path.dirname(file);
  const staging = `${file}.tmp`;
  try {
    await fs.mkdir(current, { recursive: true });
    const handle = await fs.open(staging, 'w');
    try {
      await handle.writeFile(`${others}\nlayoutVersion=${version}\n`.trimStart());
      await handle.sync();
    } finally {
      await handle.close();
    }
    await fs.rename(staging, file);
    for (const up of ['.', '..', '../..']) await syncDirectory(path.join(current, up));
  } catch (error) {
    throw asIoError(error, `writing ${file}`);
  }
}

function readIfPresent(file: string): string | undefined {
  try {
    return readTextFile(file);
  } catch (error) {
    if (error instanceof ShaleError && error.code === 'NOT_FOUND') return undefined;
    throw error;
  }
}
