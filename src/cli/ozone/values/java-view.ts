// Shows a stored message the way Ozone's tools do. They print its Java objects rather than its protobuf messages, so
// existing scripts know the fields by their Java names.

import { type Field, type FieldType, type Json, messages } from '../../../ozone/index.js';
import { listOf, plain, shortName, type View } from './view.js';

type Message = Record<string, Json | undefined>;
/** A field of a Java object: how to show it, and how to pick its value from the message. */
type Member = readonly [view: View, pick: (message: Message) => unknown];

/** How a Java class differs from the message that it is stored as. */
interface Differences {
  readonly name?: string;
  /** The Java name of each field that is named differently, or null for a field that the class lacks. */
  readonly names?: Readonly<Record<string, string | null>>;
  /** Further fields of the class. Each replaces any field of the same name. */
  readonly members?: () => Readonly<Record<string, Member>>;
}

const RIGHTS = ['READ', 'WRITE', 'CREATE', 'LIST', 'DELETE', 'READ_ACL', 'WRITE_ACL', 'ALL', 'NONE'];
/** The numeric fields that may be null in Java. Any other absent number shows its default. */
const NULLABLE = ['expectedDataGeneration', 'replicaIndex'];

const TEXT = plain('String');
const LONG: View = { name: 'long', show: (text: string) => BigInt.asIntN(64, BigInt(text)) };
const INSTANT: View = { name: 'Instant', show: (text: string) => Number(text) / 1000 };
const SCALARS = {
  string: TEXT,
  bytes: plain('byte[]'),
  bool: plain('boolean'),
  int32: plain('int'),
  uint32: plain('int'),
  int64: LONG,
  uint64: LONG,
};

/** Shows a list of key-value pairs as a map. The object has no prototype, because its keys come from users. */
const METADATA: View = {
  name: 'Map',
  item: TEXT,
  isMap: true,
  show: (pairs: Message[]) =>
    Object.setPrototypeOf(Object.fromEntries(pairs.map(({ key, value = '' }) => [key, value])), null),
};

export function uuidText({
  mostSigBits,
  leastSigBits,
}: {
  mostSigBits: string | bigint;
  leastSigBits: string | bigint;
}): string {
  const halves = [mostSigBits, leastSigBits].map((half) =>
    BigInt.asUintN(64, BigInt(half)).toString(16).padStart(16, '0'),
  );
  return halves.join('').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

const whole = (message: Message) => message;
const at = (name: string, view = TEXT): Member => [view, (message) => message[name]];
const inEc = (name: string, view: View): Member => [
  view,
  (it) => (it.ecReplicationConfig as Message | undefined)?.[name],
];
const unprefixed = (name: string, first: string): Member => [
  TEXT,
  (it) => String(it[name] ?? first).replace(/^[A-Z]+_/, ''),
];

const REPLICATION = objectView('ReplicationConfig', {
  replicationType: [TEXT, ({ type, replicationType }) => type ?? replicationType],
  replicationFactor: [TEXT, (it) => (it.ecReplicationConfig ? undefined : (it.factor ?? it.replicationFactor))],
  data: inEc('data', SCALARS.int32),
  parity: inEc('parity', SCALARS.int32),
  ecChunkSize: inEc('ecChunkSize', SCALARS.int32),
  codec: inEc('codec', TEXT),
});
const replicated = { replicationConfig: [REPLICATION, whole] } as const;
const REPLICATION_FIELDS = {
  type: null,
  factor: null,
  replicationType: null,
  replicationFactor: null,
  ecReplicationConfig: null,
};

function rightsOf({ rights }: Message): string[] {
  const bits = Buffer.from(rights as string, 'base64');
  return RIGHTS.filter((_, bit) => ((bits[bit >> 3] ?? 0) >> (bit & 7)) & 1);
}

function locationsByVersion(): Member {
  const item = listOf(javaView(messages.KeyLocation));
  const show = (locations: Message[]) => {
    const groups: Record<string, unknown[]> = {};
    for (const location of locations) {
      const version = String(location.createVersion ?? 0);
      groups[version] ??= [];
      groups[version].push(item.item?.show(location as never));
    }
    return groups;
  };
  return [{ name: 'Map', item, isMap: true, show }, ({ keyLocations = [] }) => keyLocations];
}

const DIFFERENCES: Readonly<Record<string, Differences>> = {
  VolumeInfo: { name: 'OmVolumeArgs', names: { volumeAcls: 'acls' } },
  BucketInfo: { name: 'OmBucketInfo', names: { beinfo: 'bekInfo' } },
  BucketEncryptionInfoProto: { name: 'BucketEncryptionKeyInfo', names: { cryptoProtocolVersion: 'version' } },
  DefaultReplicationConfig: { names: { type: null, factor: null }, members: () => replicated },
  OzoneAclInfo: { name: 'OzoneAcl', members: () => ({ rights: [listOf(TEXT), rightsOf] }) },
  KeyInfo: {
    name: 'OmKeyInfo',
    names: {
      ...REPLICATION_FIELDS,
      latestVersion: null,
      parentID: 'parentObjectID',
      keyLocationList: 'keyLocationVersions',
      fileEncryptionInfo: 'encInfo',
    },
    members: () => ({ ...replicated, fileName: [TEXT, ({ keyName }) => lastName(keyName as string)] }),
  },
  KeyLocationList: {
    name: 'OmKeyLocationInfoGroup',
    names: { keyLocations: null },
    members: () => ({ locationVersionMap: locationsByVersion() }),
  },
  KeyLocation: { name: 'OmKeyLocationInfo' },
  FileEncryptionInfoProto: {
    name: 'FileEncryptionInfo',
    names: { suite: 'cipherSuite', cryptoProtocolVersion: 'version', key: 'edek' },
  },
  RepeatedKeyInfo: { name: 'RepeatedOmKeyInfo', names: { keyInfo: 'omKeyInfoList' } },
  DirectoryInfo: { name: 'OmDirectoryInfo', names: { parentID: 'parentObjectID', ownerName: 'owner' } },
  MultipartKeyInfo: {
    name: 'OmMultipartKeyInfo',
    names: { ...REPLICATION_FIELDS, partKeyInfoList: 'partKeyInfoMap' },
    members: () => replicated,
  },
  PersistedPrefixInfo: { name: 'OmPrefixInfo' },
  S3Secret: { name: 'S3SecretValue' },
  TenantState: { name: 'OmDBTenantState' },
  ExtendedUserAccessIdInfo: { name: 'OmDBAccessIdInfo' },
  TenantUserPrincipalInfo: { name: 'OmDBUserPrincipalInfo' },
  SnapshotInfo: {
    names: {
      snapshotID: 'snapshotId',
      pathPreviousSnapshotID: 'pathPreviousSnapshotId',
      globalPreviousSnapshotID: 'globalPreviousSnapshotId',
    },
  },
  CompactionLogEntryProto: {
    name: 'CompactionLogEntry',
    names: { inputFileIntoList: 'inputFileInfoList', outputFileIntoList: 'outputFileInfoList' },
  },
  CompactionFileInfoProto: { name: 'CompactionFileInfo', names: { startKey: 'startRange', endKey: 'endRange' } },
  TransactionInfo: { members: () => ({ transactionInfoString: [TEXT, ({ term, index }) => `${term}#${index}`] }) },
  ContainerInfoProto: {
    name: 'ContainerInfo',
    names: REPLICATION_FIELDS,
    members: () => ({ ...replicated, stateEnterTime: at('stateEnterTime', INSTANT) }),
  },
  PipelineID: {
    names: { uuid128: null },
    members: () => ({ id: [TEXT, ({ id, uuid128 }) => (uuid128 ? uuidText(uuid128 as never) : id)] }),
  },
  Pipeline: {
    names: {
      ...REPLICATION_FIELDS,
      creationTimeStamp: null,
      leaderID: 'leaderId',
      suggestedLeaderID: 'suggestedLeaderId',
    },
    members: () => ({
      ...replicated,
      state: unprefixed('state', 'PIPELINE_ALLOCATED'),
      creationTimestamp: at('creationTimeStamp', INSTANT),
    }),
  },
  MoveDataNodePairProto: { name: 'MoveDataNodePair' },
  DatanodeDetailsProto: {
    name: 'DatanodeDetails',
    names: { persistedOpStateExpiry: 'persistedOpStateExpiryEpochSec' },
  },
  BlockData: { names: { chunks: 'chunkList' } },
  DatanodeBlockID: {
    name: 'BlockID',
    names: { containerID: null, localID: null },
    members: () => ({ containerBlockID: [javaView(messages.ContainerBlockID), whole] }),
  },
  ContainerReplicaHistoryListProto: {
    name: 'ContainerReplicaHistoryList',
    names: { replicaHistory: 'replicaHistories' },
  },
};

export const lastName = (path: string): string => path.replace(/\/+$/, '').split('/').at(-1) as string;

/** Returns the Java-style view of a value codec or a message type. */
export function javaView(type: { name: string; fields?: readonly Field[] }): View {
  const name = shortName(type.name);
  if (!type.fields) return name === 'Long' ? { ...LONG, name } : plain(name);
  if (name === 'UUID') return { name, show: uuidText };
  const { name: javaName = name, names = {}, members } = DIFFERENCES[name] ?? {};
  const kept = type.fields.filter((field) => names[field.name] !== null);
  const own = Object.fromEntries(kept.map((field) => [names[field.name] ?? field.name, memberOf(field)]));
  return objectView(javaName, { ...own, ...members?.() });
}

function memberOf(field: Field): Member {
  const { name, type, label } = field;
  const absent = label === 'repeated' ? [] : defaultOf(field);
  const pick = (message: Message) => message[name] ?? absent;
  if (typeof type === 'object' && shortName(type.name) === 'KeyValue') return [METADATA, pick];
  return [label === 'repeated' ? listOf(viewOf(type)) : viewOf(type), pick];
}

const viewOf = (type: FieldType): View => (typeof type === 'string' ? SCALARS[type] : javaView(type));

function defaultOf({ name, type, default: declared }: Field): unknown {
  if (declared !== undefined) return declared;
  if (typeof type === 'object') return type.kind === 'enum' ? type.numbers.keys().next().value : undefined;
  if (type === 'string' || type === 'bytes' || NULLABLE.includes(name)) return undefined;
  return type === 'bool' ? false : 0;
}

function objectView(name: string, members: Readonly<Record<string, Member>>): View {
  const all = Object.entries(members);
  return {
    name,
    fields: new Map(all.map(([field, [view]]) => [field, view])),
    show(message: Message | string) {
      // An old row of deleted blocks has text in place of its message.
      if (typeof message === 'string') return message;
      const shown: Record<string, unknown> = {};
      for (const [field, [view, pick]] of all) {
        const json = pick(message);
        if (json !== undefined) shown[field] = view.show(json as never);
      }
      return shown;
    },
  };
}
