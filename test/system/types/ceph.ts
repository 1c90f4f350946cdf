// Compiled, never run: each `@ts-expect-error` fails the compilation unless the line below it is refused.
import { cephTable as fromRoot, open } from 'shaledb';
import { type CephKey, type CephTable, cephTable } from 'shaledb/ceph';

const db = await open('store.db');
const store: CephTable = cephTable(db);
const key: CephKey = ['osdmap', 'last_committed'];

export const value: Buffer | undefined = store.get(key);
export const keys: [prefix: Buffer, name: Buffer][] = [...store.keys({ prefix: ['osdmap'] })];
export const same: typeof cephTable = fromRoot;

// @ts-expect-error A key is a list of parts.
store.get('osdmap');
// @ts-expect-error It takes an open database, not a path.
cephTable('store.db');
