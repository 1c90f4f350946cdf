import type { Database } from '../../api/database.js';
import type { CephTable } from '../../ceph/ceph-table.js';
import { invalidArgument } from '../../util/errors.js';
import type { Terminal } from '../common/tool.js';
import { urlUnescape } from './formatting.js';

export interface Context extends Terminal {
  readonly db: Database;
  readonly table: CephTable;
  /** The store's path, as the user wrote it. */
  readonly path: string;
  readonly json: boolean;
}

export type Action = (context: Context) => Promise<number | undefined> | number | undefined;

export interface Command {
  readonly operands: string;
  readonly summary: string;
  /** The numbers of operands that the command accepts. */
  readonly counts: readonly number[];
  readonly writes?: true;
  /** Checks the operands before the store is opened, so that a mistake in them changes nothing. */
  prepare(operands: readonly string[]): Action;
}

export function required(what: string, text = ''): Buffer {
  if (text === '') throw invalidArgument(`The ${what} cannot be empty`);
  return urlUnescape(text);
}

export const keyOf = ([prefix, name]: readonly string[]): [Buffer, Buffer] => [
  required('prefix', prefix),
  required('name', name),
];
