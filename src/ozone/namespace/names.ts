import { OzoneError, quote, type ResultCode } from '../protocol/errors.js';
import type { Config } from './config.js';

/** Checks the name of a volume, a bucket or a snapshot. The messages are Ozone's, because scripts may match on them. */
export function checkName(name: string, code: ResultCode, allowsUnderscore = false): void {
  const fault = faultOf(name, allowsUnderscore);
  if (fault) throw new OzoneError(code, fault);
}

function faultOf(name: string, allowsUnderscore: boolean): string | undefined {
  const subject = 'Bucket or Volume name';
  if (name.length < 3 || name.length > 63)
    return `${subject} must have 3 to 63 characters, and ${quote(name)} does not`;
  if (/[A-Z]/.test(name)) return `${subject} does not support uppercase characters`;
  const stray = (allowsUnderscore ? /[^a-z0-9._-]/u : /[^a-z0-9.-]/u).exec(name)?.[0];
  if (stray)
    return `${subject} has an unsupported character : ${/\p{C}/u.test(stray) ? encodeURIComponent(stray) : stray}`;
  if (/^[.-]|[.-]$/.test(name)) return `${subject} cannot start or end with a period or dash`;
  if (/\.\.|\.-|-\./.test(name)) return `${subject} cannot have a period next to a period or dash`;
  return /^[\d.]+$/.test(name) ? `${subject} cannot be an IPv4 address or all numeric` : undefined;
}

const ABNORMAL = /(?:^|\/)\.{0,2}(?:\/|$)|:/;
const REFUSED_CHARACTER = /[\\{}<>^%~#|`[\]"\u0080-\u00ff]/;

export function invalidKeyName(key: string, reason: string): OzoneError {
  return new OzoneError('INVALID_KEY_NAME', `the key name ${quote(key)} ${reason}`);
}

/** Removes empty components and resolves `.` and `..`. The root of the bucket becomes the empty path. */
export function normalizePath(key: string): string {
  if (!ABNORMAL.test(key)) return key;
  const names: string[] = [];
  for (const name of key.split('/')) {
    if (name === '..') {
      if (names.pop() === undefined) throw invalidKeyName(key, 'climbs above the bucket');
    } else if (name !== '' && name !== '.') names.push(name);
  }
  const path = names.join('/');
  if (path.includes(':')) throw invalidKeyName(key, 'has a colon');
  return path;
}

export function isInSnapshot(path: string): boolean {
  return path.startsWith('.snapshot') && (path.length === 9 || path[9] === '/');
}

/** Checks a key name that is about to be stored. Reading or deleting an existing key does not need this check. */
export function checkNewPath(path: string, config: Config): void {
  if (isInSnapshot(path)) throw invalidKeyName(path, 'is reserved for snapshots');
  if (config.checksKeyCharacters && REFUSED_CHARACTER.test(path)) throw invalidKeyName(path, 'has a refused character');
}

export function lastName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
