// Compiled, never run: each `@ts-expect-error` fails the compilation unless the line below it is refused.
import { codecs } from 'shaledb';
import {
  datanodeDatabase,
  defineDatabase,
  listBlocks,
  omDatabase,
  openDatabase,
  openNamespace,
  proto,
} from 'shaledb/ozone';

const om = await openDatabase(omDatabase, 'om.db');
const key = om.tables.keyTable.get('/v/b/k');
if (key) {
  key.dataSize satisfies bigint;
  key.keyLocationList[0]?.keyLocations[0]?.blockID.containerBlockID.localID satisfies bigint | undefined;
  key.factor satisfies 'ONE' | 'THREE' | 'ZERO' | number | undefined;
  await om.tables.keyTable.put('/v/b/k', { ...key, updateID: 1n });
  // @ts-expect-error It may be absent.
  key.objectID satisfies bigint;
  // @ts-expect-error There is no such name.
  key.type = 'RAID';
  // @ts-expect-error It is not a volume.
  await om.tables.volumeTable.put('/v', key);
}
await om.tables.volumeTable.put('/v', { adminName: 'a', ownerName: 'o', volume: 'v' });
om.tables.transactionInfoTable.get('#TRANSACTIONINFO')?.index satisfies bigint | undefined;
// @ts-expect-error Its keys are strings.
om.tables.keyTable.get(1n);
// @ts-expect-error There is no such table.
om.tables.containers;
// @ts-expect-error It is not a datanode's.
listBlocks(om, 1n);

const datanode = await openDatabase(datanodeDatabase, 'container.db');
for (const [id, name] of datanode.tables.metadata.keys({ prefix: [1n] })) [id, name] satisfies [bigint, string];

const Note = proto.message('Note', { text: proto.required(1, 'string'), tags: proto.repeated(2, 'string') });
const notes = defineDatabase({ name: 'notes.db', tables: { notes: { key: codecs.uint32, value: Note } } });
const mine = await openDatabase(notes, 'notes.db');
mine.tables.notes.get(1)?.tags satisfies string[] | undefined;
// @ts-expect-error The text is required.
await mine.tables.notes.put(1, { tags: [] });

const namespace = await openNamespace('metadata');
const at = { volume: 'vol', bucket: 'box', key: 'key' };
(await namespace.client().createKey(at)).clientId satisfies bigint;
(await namespace.client().listVolumes()).isTruncated satisfies boolean;
(await namespace.submit({ type: 'LookupKey', user: { name: 'ada' }, args: at })).dataSize satisfies bigint;
// @ts-expect-error A commit needs its client id.
await namespace.client().commitKey(at);
// @ts-expect-error The arguments are those of the type.
await namespace.submit({ type: 'RenameKey', user: { name: 'ada' }, args: at });
