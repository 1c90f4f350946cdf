// `om/current/VERSION`, beside om.db: Java properties, of which only `layoutVersion` is read or changed here.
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

/** Undefined if there is no file. One without the property is from before there were layout versions. */
export function readLayoutVersion(file: string): number | undefined {
  const text = readIfPresent(file);
  if (text === undefined) return undefined;
  if (!/[=:]|layoutVersion/.test(text)) throw new ShaleError('CORRUPTION', `${file} has no properties`);
  return parseLayoutVersion(file, [...text.matchAll(PROPERTY)].at(-1)?.[1] ?? '0');
}

/** Replaces the file as a whole, durably, and keeps its other properties. */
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
