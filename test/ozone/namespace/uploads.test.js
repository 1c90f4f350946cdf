import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { audit, LAYOUTS, resultOf, withBucket } from '../../support/ozone/namespace.js';

const MiB = 2 ** 20;
const key = 'dir/big';

async function withUpload(options) {
  const made = await withBucket({ ...options, settings: { 'ozone.scm.block.size': '256MB' } });
  const { box } = made;
  const { uploadId } = await box.initiateMultiPartUpload({ key });
  const send = async (partNumber, size, ETag = `tag${partNumber}`) => {
    const { clientId } = await box.createKey({ key, uploadId, partNumber });
    return box.commitMultiPartUpload({ key, uploadId, partNumber, clientId, size, metadata: { ETag } });
  };
  const complete = (...numbers) =>
    box.completeMultiPartUpload({
      key,
      uploadId,
      parts: numbers.map((partNumber) => ({ partNumber, eTag: `tag${partNumber}` })),
    });
  return { ...made, uploadId, send, complete };
}

test.for(LAYOUTS)('in %s the listed parts become one key, and the others go', async (layout) => {
  const { box, tables, namespace, uploadId, send, complete } = await withUpload({ layout });
  expect(uploadId).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}-\d+$/);
  expect(await send(3, 4)).toEqual({ partName: `/vol/box/${key}-${uploadId}-3`, eTag: 'tag3' });
  await send(1, 9, 'replaced');
  await send(1, 5 * MiB);
  await send(2, 6);
  const page = await box.listMultiPartUploadParts({ key, uploadId, partNumberMarker: 1, limit: 1 });
  expect(page).toMatchObject({
    parts: [{ partNumber: 2, size: 6n, eTag: 'tag2' }],
    nextPartNumberMarker: 2,
    isTruncated: true,
  });
  expect((await box.listMultipartUploads()).uploads).toMatchObject([{ key, uploadId }]);
  audit(namespace.db);

  expect(await complete(1, 3)).toEqual({ eTag: `${createHash('md5').update('tag1tag3').digest('hex')}-2` });
  expect(await box.lookupKey({ key })).toMatchObject({
    dataSize: BigInt(5 * MiB + 4),
    keyLocationList: [{ version: 0n, isMultipartKey: true, keyLocations: [{ partNumber: 1 }, { partNumber: 3 }] }],
  });
  expect(
    [tables.multipartInfoTable, tables.openKeyTable, tables.openFileTable].flatMap((table) => [...table.keys()]),
  ).toEqual([]);
  expect(audit(namespace.db).waiting).toHaveLength(2);
  expect(await resultOf(complete(1, 3))).toBe('NO_SUCH_MULTIPART_UPLOAD_ERROR');
});

test('a bad list of parts is refused, and an abort gives the bytes back', async () => {
  const { box, namespace, uploadId, send, complete } = await withUpload();
  expect(await resultOf(complete(1))).toBe('INVALID_PART');
  await send(1, 4);
  await send(2, 4);
  await send(3, 4, 'other');
  const lists = [[], [2, 1], [1, 1], [4], [3], [1, 2]];
  expect(await Promise.all(lists.map((numbers) => resultOf(complete(...numbers))))).toEqual([
    'INVALID_REQUEST',
    'INVALID_PART_ORDER',
    'INVALID_PART_ORDER',
    'INVALID_PART',
    'INVALID_PART',
    'ENTITY_TOO_SMALL',
  ]);
  expect(await resultOf(send(10_001, 1))).toBe('INVALID_REQUEST');
  expect(await box.usage()).toEqual([36, 1, 0, 0]);
  await box.abortMultiPartUpload({ key, uploadId });
  expect([await box.usage(), audit(namespace.db).waiting.length]).toEqual([[0, 1, 0, 0], 3]);
});

test('open keys expire after 7 days without a new block, and uploads after 30', async () => {
  const { box, namespace, clock, send } = await withUpload();
  const later = (days) => {
    clock.now += days * 86_400_000;
    return namespace.runServices();
  };
  await send(1, 4);
  await box.write('old');
  await box.createKey({ key: 'idle' });
  const { clientId } = await box.createKey({ key: 'busy' });
  expect(await later(6)).toMatchObject({ expiredOpenKeys: 0 });
  await box.allocateBlock({ key: 'busy', clientId });
  await box.createKey({ key: 'old' });
  expect(await later(2)).toMatchObject({ expiredOpenKeys: 1, expiredUploads: 0, purgedKeys: 1 });
  expect(await later(23)).toMatchObject({ expiredOpenKeys: 2, expiredUploads: 1, purgedKeys: 3 });
  expect([await box.names(), await box.usage()]).toEqual([
    ['dir/', 'old'],
    [30, 2, 0, 0],
  ]);
});
