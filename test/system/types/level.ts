// What a TypeScript user of classic-level writes. It is only compiled, against the built declarations.
import type { AbstractLevel } from 'abstract-level';
import { type BatchOperation, type DatabaseOptions, ShaleLevel } from 'shaledb/level';

const options: DatabaseOptions<string, { admin: boolean }> = { valueEncoding: 'json', cacheSize: 1 << 20 };
await using db = new ShaleLevel('./data', options);
db satisfies AbstractLevel<string | Buffer | Uint8Array, string, { admin: boolean }>;

await db.open({ compression: false });
await db.put('ada', { admin: true }, { sync: true });
db.getSync('ada')?.admin satisfies boolean | undefined;
(await db.get<string, Buffer>('ada', { valueEncoding: 'buffer', fillCache: false })) satisfies Buffer | undefined;
(await db.keys({ highWaterMarkBytes: 100, snapshot: db.snapshot() }).all()) satisfies string[];
const sublevel = db.sublevel<string, number>('counts', { valueEncoding: 'json' });
const operations: BatchOperation<typeof db, string, number>[] = [{ type: 'put', sublevel, key: 'a', value: 1 }];
await db.batch(operations, { sync: true });
await db.batch().del('ada').write({ sync: true });
(await db.approximateSize('a', 'z')) satisfies number;
await ShaleLevel.destroy(db.location);

// @ts-expect-error The value must be of the database's type.
await db.put('ada', 'admin');
// @ts-expect-error Keys and values are strings by default.
await new ShaleLevel('./data').put('ada', 1);
