// Formats sizes, times and permissions as Hadoop's shell does.

import type { PathStatus } from '../../../ozone/index.js';
import { UsageError } from './syntax.js';

const PREFIXES = 'KMGTPE';

/** Formats a size as `1023`, `1 K` or `1.5 K`. Only an exact multiple of the unit has no decimal. */
export function humanSize(bytes: number): string {
  if (Math.abs(bytes) < 1024) return String(bytes);
  let power = 1;
  while (Math.abs(bytes) / 1024 ** power >= 1023.95) power++;
  const amount = bytes / 1024 ** power;
  return `${Number.isInteger(amount) ? amount : amount.toFixed(1)} ${PREFIXES[power - 1]}`;
}

export const sizeFormat = (isHuman: boolean): ((bytes: number) => string) => (isHuman ? humanSize : String);

/** Formats a time as `yyyy-MM-dd HH:mm:ss`, in UTC. */
export function utcTime(time: number): string {
  return new Date(time).toJSON()?.slice(0, -5).replace('T', ' ') ?? String(time);
}

/** Formats a time as `yyyy-MM-dd HH:mm`, in local time. */
export function localTime(time: number): string {
  return utcTime(time - 60_000 * new Date(time).getTimezoneOffset()).slice(0, -3);
}

/** Parses `yyyyMMdd:HHmmss` as a local time. */
export function parseTimestamp(text: string): number {
  const spelled = text.replace(/^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3 $4:$5:$6');
  const time = new Date(spelled.replace(' ', 'T')).getTime();
  if (spelled !== text && time >= 0 && spelled.startsWith(localTime(time))) return time;
  throw new UsageError(`Unable to parse the specified timestamp ${text}. The expected format is yyyyMMdd:HHmmss`);
}

export function permissionOf({ permission }: PathStatus): string {
  return Array.from('rwxrwxrwx', (letter, at) => (permission & (0o400 >> at) ? letter : '-')).join('');
}
