// Checks that a row's key agrees with its value. Most values repeat the parts of their key, and Ozone trusts the two to
// agree.

import { X509Certificate } from 'node:crypto';
import type { Database } from '../../../index.js';
import { type Decoded, type messages, omDatabase, ozoneCodecs, type TableDefinition } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { asShaleError, invalidArgument } from '../../../util/errors.js';
import { lastName, uuidText } from '../values/java-view.js';

type Value<Name extends keyof typeof messages> = Decoded<(typeof messages)[Name]>;

/** A part of a key that the value does not determine, with the pattern that it must match. */
class Wildcard {
  readonly label: string;
  readonly pattern: string;

  constructor(label: string, pattern: string) {
    this.label = label;
    this.pattern = pattern;
  }
}

type Form = readonly (string | Wildcard)[];
interface Context {
  readonly db: Database;
  readonly table: TableDefinition;
}
/** Returns the forms that the key's text may have. An empty list means that the value says nothing about the key. */
type Rule = (value: never, context: Context) => Form[];

const ID = new Wildcard('<id>', '-?\\d+');
const NAME = new Wildcard('<name>', '[^/]+');
const PATH = new Wildcard('<path>', '.+');
const DELETING = new Wildcard('', '(?:#deleting#)?');

const form = (texts: TemplateStringsArray, ...parts: unknown[]): Form =>
  texts.flatMap((text, at) => [text, parts[at] instanceof Wildcard ? parts[at] : String(parts[at] ?? '')]);

const signed = (id: bigint | undefined): bigint => BigInt.asIntN(64, id ?? 0n);
const exactly = (key: unknown): Form[] => (key === undefined ? [] : [form`${key}`]);

/** Returns the ids of a file's volume and bucket, or a wildcard for one whose row is missing. */
function idsOf(db: Database, { volumeName, bucketName }: Value<'KeyInfo'>): unknown[] {
  const { volumeTable, bucketTable } = omDatabase.tables;
  const idIn = ({ name, key, value }: typeof volumeTable | typeof bucketTable, row: string) => {
    const found = db.table<string, never, string, { objectID?: bigint | undefined }>(name, { key, value }).get(row);
    return found ? signed(found.objectID) : ID;
  };
  return [idIn(volumeTable, `/${volumeName}`), idIn(bucketTable, `/${volumeName}/${bucketName}`)];
}

function fileKey(db: Database, file: Value<'KeyInfo'>): Form {
  const [volume, bucket] = idsOf(db, file);
  return form`/${volume}/${bucket}/${signed(file.parentID)}/${lastName(file.keyName)}`;
}

function inContainer({ table }: Context, containerID: bigint, rest: Form): Form[] {
  return [(table.key as unknown) === ozoneCodecs.containerKey ? [`${containerID}|`, ...rest] : rest];
}

function block({ blockID, chunks, size }: Value<'BlockData'>, context: Context): Form[] {
  const sum = chunks.reduce((total, { len }) => total + len, 0n);
  if (size !== undefined && size !== sum) throw invalidArgument(`size is ${size}, but the chunks add up to ${sum}`);
  return inContainer(context, blockID.containerID, form`${DELETING}${blockID.localID}`);
}

function certificate(pem: string): Form[] {
  try {
    return exactly(BigInt(`0x${new X509Certificate(pem).serialNumber}`));
  } catch (error) {
    throw asShaleError(error, 'INVALID_ARGUMENT', 'the value is not a certificate in PEM');
  }
}

/** The rule of each table, by name. No two of Ozone's databases use one name for different things. */
const RULES: Readonly<Record<string, Rule>> = {
  volumeTable: (it: Value<'VolumeInfo'>) => [form`/${it.volume}`],
  bucketTable: (it: Value<'BucketInfo'>) => [form`/${it.volumeName}/${it.bucketName}`],
  keyTable: (it: Value<'KeyInfo'>) => [form`/${it.volumeName}/${it.bucketName}/${it.keyName}`],
  openKeyTable: (it: Value<'KeyInfo'>) => [form`/${it.volumeName}/${it.bucketName}/${it.keyName}/${NAME}`],
  directoryTable: (it: Value<'DirectoryInfo'>) => [form`/${ID}/${ID}/${signed(it.parentID)}/${it.name}`],
  fileTable: (it: Value<'KeyInfo'>, { db }) => [fileKey(db, it)],
  openFileTable: (it: Value<'KeyInfo'>, { db }) => [[...fileKey(db, it), '/', NAME]],
  deletedDirectoryTable: (it: Value<'KeyInfo'>, { db }) => [[...fileKey(db, it), `/${signed(it.objectID)}`]],
  deletedTable: ({ keyInfo }: Value<'RepeatedKeyInfo'>, { db }) =>
    keyInfo.slice(0, 1).flatMap((it) => {
      const [volume, bucket] = idsOf(db, it);
      return [form`/${it.volumeName}/${it.bucketName}/${PATH}`, form`/${volume}/${bucket}/${PATH}`];
    }),
  multipartInfoTable: (it: Value<'MultipartKeyInfo'>) => [
    form`/${it.volumeName ?? NAME}/${it.bucketName ?? NAME}/${it.keyName ?? PATH}/${it.uploadID}`,
  ],
  multipartPartsTable: (it: Value<'MultipartPartInfo'>) => [form`${PATH}/${it.partNumber ?? ID}`],
  prefixTable: (it: Value<'PersistedPrefixInfo'>) => exactly(it.name),
  s3SecretTable: (it: Value<'S3Secret'>) => exactly(it.kerberosID),
  tenantStateTable: (it: Value<'TenantState'>) => exactly(it.tenantId),
  tenantAccessIdTable: (it: Value<'ExtendedUserAccessIdInfo'>) => exactly(it.accessId),
  snapshotInfoTable: (it: Value<'SnapshotInfo'>) => [form`/${it.volumeName}/${it.bucketName}/${it.name}`],
  compactionLogTable: (it: Value<'CompactionLogEntryProto'>) => [
    form`${String(it.dbSequenceNumber ?? 0).padStart(19, '0')}-${it.compactionTime ?? 0}`,
  ],

  containers: (it: Value<'ContainerInfoProto'>) => exactly(it.containerID),
  pipelines: ({ id }: Value<'Pipeline'>) => exactly(id.uuid128 ? uuidText(id.uuid128) : id.id),
  deletedBlocks: (it: Value<'DeletedBlocksTransaction'>) => exactly(it.txID),
  validCerts: certificate,
  validSCMCerts: certificate,
  nodes: ({ datanodeDetails: it }: Value<'ExtendedDatanodeDetailsProto'>) =>
    exactly(it.uuid128 ? uuidText(it.uuid128) : it.uuid),

  block_data: block,
  last_chunk_info: block,
  default: (it: Value<'BlockData'>, context) => (it.blockID ? block(it, context) : []),
  delete_txns: (it: Value<'DeletedBlocksTransaction'>, context) =>
    inContainer(context, it.containerID, form`${it.txID}`),
  finalize_blocks: (localID: bigint) => [form`${localID}`, form`${ID}|${localID}`],
};

export function checkKeyAgrees(db: Database, table: TableDefinition, key: Buffer, value: Buffer): void {
  const text = table.keyToText(key);
  if (text.startsWith('hex:') && !db.columnFamily(table.name).has(key)) {
    throw invalidArgument(`--key is not a well-formed key of ${table.name}`);
  }
  const forms = RULES[table.name]?.(table.valueCodec(key).decode(value) as never, { db, table }) ?? [];
  if (forms.length === 0 || forms.some((parts) => fits(text, parts))) return;
  const spelled = forms.map((parts) =>
    quoted(parts.map((part) => (part instanceof Wildcard ? part.label : part)).join('')),
  );
  throw invalidArgument(
    `the key ${quoted(text)} disagrees with the value, which belongs under ${spelled.join(' or ')}`,
  );
}

function fits(text: string, parts: Form): boolean {
  const patterns = parts.map((part) => (part instanceof Wildcard ? part.pattern : part.replace(/[^\w\s]/g, '\\$&')));
  return new RegExp(`^${patterns.join('')}$`, 's').test(text);
}
