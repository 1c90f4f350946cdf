// The commands that change rows or column families, and `compact`.

import { checkHasFamilies } from '../../engine/family-changes.js';
import type { LongOperation } from '../../util/long-operation.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { checkBeforeWriting, type Opened, openForWriting, within } from './opening.js';
import { valueWriter } from './write-times.js';

export function showingProgress({ progress }: Terminal, label: string): LongOperation {
  return { onProgress: ({ doneBytes, totalBytes }) => progress.update(label, doneBytes, totalBytes) };
}

/** Makes a change, and prints OK only after the database is closed, when the change is durable. */
async function change(args: Arguments, terminal: Terminal, body: (opened: Opened) => Promise<unknown>): Promise<void> {
  await within(openForWriting(args, terminal), body);
  terminal.out.line('OK');
}

export function put(args: Arguments, terminal: Terminal): Promise<void> {
  const words = args.operands.map((word, position) => (position % 2 === 0 ? args.key(word) : args.value(word)));
  return change(args, terminal, ({ table, family }) => {
    const [batch, stored] = [table.batch(), valueWriter(args, family)];
    for (let at = 0; at < words.length; at += 2) batch.put(words[at] as Buffer, stored(words[at + 1] as Buffer));
    return batch.commit();
  });
}

export function remove(args: Arguments, terminal: Terminal): Promise<void> {
  const key = args.key(args.operand(0));
  return change(args, terminal, ({ table }) => table.delete(key));
}

export function removeRange(args: Arguments, terminal: Terminal): Promise<void> {
  const [start, end] = [args.key(args.operand(0)), args.key(args.operand(1))];
  return change(args, terminal, ({ table }) => table.deleteRange(start, end));
}

/**
 * Creates a column family. In another program's database it copies the current family's comparator and TTL, because
 * such a program usually opens all its families alike.
 */
export async function createFamily(args: Arguments, terminal: Terminal): Promise<void> {
  await checkBeforeWriting(args, terminal, ({ engine }) => checkHasFamilies(engine.store));
  await change(args, terminal, ({ db, engine, family }) => {
    const { order, ttl } = family.settings;
    const likeTheOwners = { comparator: order < 0 ? 'reverse' : 'bytewise', ttl } as const;
    return db.createColumnFamily(args.operand(0), engine.optionsFile.configuration.isForeign ? likeTheOwners : {});
  });
}

export function dropFamily(args: Arguments, terminal: Terminal): Promise<void> {
  return change(args, terminal, ({ db }) => db.dropColumnFamily(args.operand(0)));
}

export function compact(args: Arguments, terminal: Terminal): Promise<void> {
  const { from, to } = args.limits();
  return within(openForWriting(args, terminal), ({ table }) =>
    table.compactRange({ start: from, end: to, ...showingProgress(terminal, 'Compacting') }),
  );
}
