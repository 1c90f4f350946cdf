// What a TypeScript user writes. It is only compiled, against the built declarations.
import { codecs, open, prefixExtractors, type ShaleError, type Update } from 'shaledb';

interface User {
  admin: boolean;
}

await using db = await open('./data', { columnFamilies: { blocks: { prefixExtractor: prefixExtractors.fixed(9) } } });
const users = db.table('users', { key: codecs.utf8, value: codecs.json<User>() });
const events = db.table('events', { key: codecs.tuple(codecs.utf8, codecs.uint64), value: codecs.bytes });

const hits = db.table('hits', { key: codecs.utf8, value: codecs.counter });
hits.get('home') satisfies bigint | undefined;
['ada'].forEach(users.batch().delete);

using snapshot = db.snapshot();
users.get('ada', { snapshot }) satisfies User | undefined;
db.get(new Uint8Array(1)) satisfies Buffer | undefined;
[...users.entries({ prefix: 'a', reverse: true, limit: 10 })] satisfies [string, User][];
[...events.keys({ prefix: ['login'] })] satisfies [string, bigint][];
await users.batch().delete('ada').in(db.columnFamily('blocks')).put('key', Buffer.of(1)).commit({ sync: true });
(await db.transaction((transaction) => transaction.in(users).get('ada')?.admin)) satisfies boolean | undefined;
for await (const update of db.updatesSince(0)) update satisfies Update;
db.on('error', (error) => error satisfies ShaleError);

// @ts-expect-error The value must be a User.
await users.put('ada', 'admin');
// @ts-expect-error A batch is built by its methods.
db.batch([{ type: 'put', key: 'a', value: '1' }]);
// @ts-expect-error Only a commit has options.
db.batch().put('a', '1', { sync: true });
// @ts-expect-error There is no such option.
users.entries({ from: 'a' });
// @ts-expect-error There is no such event.
db.on('flushed', () => undefined);
