import { type BucketLayout, parseReplication, type Replication } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Flag, Flags } from '../common/command.js';

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

export const OWNER: Flag = { names: ['--user', '-u'], value: 'NAME', help: 'the owner' };

export const QUOTAS: readonly Flag[] = [
  { names: ['--space-quota', '--quota'], value: 'SIZE', help: 'bytes after replication, such as 10GB' },
  { names: ['--namespace-quota'], value: 'N', help: "a volume's buckets, or a bucket's keys and directories" },
];

export const REPLICATION: readonly Flag[] = [
  { names: ['--replication', '-r'], value: 'R', help: 'ONE, THREE or such as rs-3-2-1024k; it is only recorded' },
  { names: ['--type', '-t'], value: 'TYPE', help: 'RATIS, STAND_ALONE or EC; otherwise --replication tells' },
];

export const LAYOUT: Flag = {
  names: ['--layout', '-l'],
  value: 'LAYOUT',
  help: 'FILE_SYSTEM_OPTIMIZED (fso), OBJECT_STORE (obs) or LEGACY',
};

export function bytesOf(flags: Flags, name: string, least: bigint): bigint | undefined {
  const text = flags.text(name);
  if (text === undefined) return undefined;
  const [, digits, unit = 'B'] = /^(\d{1,19}) ?([KMGT]?B)?$/.exec(text.toUpperCase()) ?? [];
  const bytes = digits === undefined ? -1n : BigInt(digits) << BigInt(10 * UNITS.indexOf(unit));
  if (bytes >= least && bytes < 2n ** 63n) return bytes;
  const form = `a whole number from ${least}, with any of the units ${UNITS.join(', ')}, below 2^63 bytes`;
  throw invalidArgument(`${name} must be ${form}; not ${quoted(text)}`);
}

export function quotasOf(flags: Flags) {
  return {
    quotaInBytes: bytesOf(flags, '--space-quota', 1n),
    quotaInNamespace: flags.integer('--namespace-quota', 1),
  };
}

export function replicationOf(flags: Flags): Replication | undefined {
  const type = flags.choice('--type', ['RATIS', 'STAND_ALONE', 'EC']);
  const text = type ? `${type}/${flags.required('--replication')}` : flags.text('--replication');
  return text === undefined ? undefined : parseReplication(text);
}

export function layoutOf(flags: Flags): BucketLayout | undefined {
  const layout = flags.choice('--layout', ['FILE_SYSTEM_OPTIMIZED', 'OBJECT_STORE', 'LEGACY', 'fso', 'obs']);
  return layout === 'fso' ? 'FILE_SYSTEM_OPTIMIZED' : layout === 'obs' ? 'OBJECT_STORE' : layout;
}
