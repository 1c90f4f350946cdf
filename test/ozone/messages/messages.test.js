import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { messages, proto } from '#dist/ozone/index.js';
import { encodeByLibrary, MESSAGES, storedFormsOf, valuesOf } from '../../support/ozone/messages.js';

const { BucketInfo, DeletedBlocksTransaction, KeyLocation, KeyValue, OzoneAclInfo, PipelineID, VolumeInfo } = messages;
const RUNS = { seed: 7, numRuns: Number(process.env.SHALEDB_FUZZ_ROUNDS ?? 10) };

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const hex = (data) => Buffer.from(data).toString('hex');
const throughJson = (type, value) => type.fromJson(JSON.parse(JSON.stringify(type.toJson(value))));
const refusal = (text) => expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(text) });

describe.for(MESSAGES)('$name', (type) => {
  test('encodes as the library does, and decodes to the same value', () => {
    const property = fc.property(valuesOf(type), (value) => {
      const stored = encodeByLibrary(type, value);
      expect(hex(type.encode(value))).toBe(hex(stored));
      expect(type.decode(stored)).toStrictEqual(value);
    });
    fc.assert(property, RUNS);
  });

  test('gives back the same bytes, unknown parts included, also by way of JSON', () => {
    const property = fc.property(storedFormsOf(type), (stored) => {
      const value = type.decode(stored);
      expect(hex(type.encode(value))).toBe(hex(stored));
      expect(hex(type.encode(throughJson(type, value)))).toBe(hex(stored));
    });
    fc.assert(property, RUNS);
  });
});

const volume = { adminName: 'a', ownerName: 'o', volume: 'v' };
const acl = { type: 'USER', name: 'n', rights: Buffer.of(128), aclScope: 'ACCESS' };

test('the JSON form has exact numbers, and only what is stored', () => {
  const stored = VolumeInfo.encode({
    ...volume,
    objectID: 2n ** 63n + 1n,
    updateID: 0n,
    volumeAcls: [{ ...acl, type: 9 }],
  });
  expect(VolumeInfo.toJson(VolumeInfo.decode(Buffer.concat([stored, bytes('b83e 2a')])))).toStrictEqual({
    ...volume,
    volumeAcls: [{ type: 9, name: 'n', rights: 'gA==', aclScope: 'ACCESS' }],
    objectID: '9223372036854775809',
    updateID: '0',
    $unknown: [{ number: 999, wireType: 0, data: 'Kg==', after: 9 }],
  });
});

test('defaults are what Ozone reads for absent fields', () => {
  expect(BucketInfo.defaults).toMatchObject({ bucketLayout: 'LEGACY', quotaInBytes: -2n, usedBytes: 0n, owner: '' });
  expect(BucketInfo.defaults).not.toHaveProperty('beinfo');
});

test('a field of another wire type is kept as unknown', () => {
  const value = KeyValue.decode(bytes('0a016b 1005'));
  expect(value).toEqual({ key: 'k', $unknown: [{ number: 2, wireType: 0, data: bytes('05'), after: 1 }] });
  expect(hex(KeyValue.encode(value))).toBe('0a016b1005');
});

test('other encodings that protobuf allows are understood', () => {
  expect(DeletedBlocksTransaction.decode(bytes('1002 1a020304 1805 0809 0801'))).toEqual({
    txID: 1n,
    containerID: 2n,
    localID: [3n, 4n, 5n],
  });
  const { blockID } = KeyLocation.decode(bytes('0a08 0a0408011002 1007 0a02 1008 1800 2000'));
  expect(blockID).toEqual({ containerBlockID: { containerID: 1n, localID: 2n }, blockCommitSequenceId: 8n });
});

test.for([
  [KeyValue, '', 'KeyValue.key is required'],
  [KeyValue, '0a05 6b', 'runs past the end'],
  [KeyValue, '0a01 ff', 'not UTF-8'],
  [KeyValue, '0a016b 00', 'illegal tag'],
  [PipelineID, 'a20603 0801 10 8101', 'runs past the end of hadoop.hdds.UUID'],
  [DeletedBlocksTransaction, '0801 1002 1a01 8101', 'a number runs past'],
])('bytes that are no message are refused (%#)', ([type, stored, reason]) => {
  expect(() => type.decode(bytes(stored))).toThrow(refusal(reason));
});

test.for([
  [{ volume: undefined }, 'volume is required'],
  [{ objectId: 1n }, 'has no field "objectId"'],
  [{ objectID: 1 }, 'objectID must be a bigint'],
  [{ objectID: -1n }, 'Ozone stores it as 18446744073709551615'],
  [{ refCount: 2n ** 63n }, 'refCount must fit'],
  [{ volume: '\ud800' }, 'lone surrogate'],
  [{ metadata: {} }, 'metadata must be an array'],
  [{ metadata: [null] }, 'must be an object'],
  [{ volumeAcls: [{ ...acl, type: 'user' }] }, 'one of USER'],
  [{ volumeAcls: [{ ...acl, rights: 'a' }] }, 'rights must be a Uint8Array'],
  [{ $unknown: [{ number: 8, wireType: 0, data: bytes('01') }] }, 'is the known field objectID'],
  [{ $unknown: [{ number: 99, wireType: 0, data: bytes('01 4001') }] }, 'is not one value'],
  [{ $unknown: [{ number: 99, wireType: 2, data: bytes('05') }] }, 'is not one value'],
])('a value that would not come back is refused: %o', ([change, reason]) => {
  expect(() => VolumeInfo.encode({ ...volume, ...change })).toThrow(refusal(reason));
  expect(hex(VolumeInfo.encode(volume))).toBe('0a016112016f1a0176');
});

test.for([
  ['"objectID": 9223372036854775809', 'in quotes'],
  ['"objectID": "0x10"', 'decimal integer'],
  ['"objectID": ""', 'decimal integer'],
  ['"objectID": null', 'decimal integer'],
  ['"__proto__": {}', 'has no field'],
  ['"metadata": [{ "key": "k", "vlaue": "v" }]', 'metadata[0] has no field "vlaue"'],
  [
    '"volumeAcls": [{ "type": "USER", "name": "", "rights": "g!A==", "aclScope": 0 }]',
    'volumeAcls[0].rights must be base64',
  ],
])('JSON that would lose something is refused: %s', ([member, reason]) => {
  const json = JSON.parse(`{ "adminName": "", "ownerName": "", "volume": "", ${member} }`);
  expect(() => VolumeInfo.fromJson(json)).toThrow(refusal(reason));
});

test('an enum may be given by its number', () => {
  expect(OzoneAclInfo.decode(OzoneAclInfo.encode({ ...acl, type: 2 })).type).toBe('GROUP');
});

test('a faulty schema is refused', () => {
  const { message, optional } = proto;
  expect(() => message('M', { a: optional(1, 'bool'), b: optional(1, 'bool') })).toThrow(refusal('same number'));
  expect(() => message('M', { a: optional(0, 'bool') })).toThrow(refusal('the number of M.a'));
  for (const type of ['double', 'constructor', undefined, {}]) {
    expect(() => message('M', { a: optional(1, type) })).toThrow(refusal('M.a must have a scalar type'));
  }
  expect(() => message('M', { toString: optional(1, 'bool') })).toThrow(refusal('reserved'));
});
