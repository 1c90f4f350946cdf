// The entry point `shaledb/ozone`: an implementation of Apache Ozone's tables and rules that runs in this process. It
// is not Apache Ozone's service, and has no cluster or network protocol.

import { containerKey } from './codecs/composite-keys.js';
import { bigInteger, byteString, integer, long, string, uuid } from './codecs/plain.js';
import { transactionInfo } from './codecs/records.js';
import { message } from './protobuf/message.js';
import { enumeration, optional, repeated, required } from './protobuf/schema.js';

export type { BlockId, BlockRange, BlockStore, BlockWriter } from './blocks/block-store.js';
export { type BlockStoreOptions, openBlockStore } from './blocks/local-store.js';
export type { KeyCodec, ValueCodec } from './codecs/codec.js';
export { type ListBlocksOptions, listBlocks, putBlock } from './containers/blocks.js';
export { type DatanodeDatabase, removeContainer } from './containers/container.js';
export { exportContainer } from './containers/export.js';
export { importContainer } from './containers/import.js';
export {
  datanodeDatabase,
  datanodeV1Database,
  datanodeV2Database,
  witnessedContainerDatabase,
} from './databases/datanode.js';
export { type DatanodeSchema, type DefinitionHints, findDefinition } from './databases/find.js';
export { omDatabase } from './databases/om.js';
export { reconDatabase } from './databases/recon.js';
export { reconScmDatabase, scmDatabase } from './databases/scm.js';
export {
  type DatabaseDefinition,
  type DefinedDatabase,
  defineDatabase,
  openDatabase,
} from './definitions/database-definition.js';
export type { TableDeclaration, TableDefinition } from './definitions/table-definition.js';
export { type Namespace, type NamespaceOptions, openNamespace } from './manager/open-namespace.js';
/** The protobuf messages and enums that Ozone's tables store, under their names in Ozone's schemas. */
export * as messages from './messages/index.js';
export { formatAcl } from './namespace/acls.js';
export type { BlockAllocator } from './namespace/blocks.js';
export type { ClientOptions, NamespaceClient } from './namespace/client.js';
export type { ServiceOptions, ServiceReport } from './namespace/services/services.js';
export type { ReadRange } from './ofs/contents.js';
export type { CreateOptions, ListOptions, RootedFileSystem } from './ofs/file-system.js';
export type { OfsPath } from './ofs/path.js';
export type { ContentSummary } from './ofs/summary.js';
export type { PathStatus } from './ofs/tree.js';
export type { MessageType } from './protobuf/message.js';
export type {
  Decoded,
  Encodable,
  EnumType,
  Field,
  FieldType,
  Json,
  MessageSchema,
  UnknownField,
} from './protobuf/schema.js';
export { OzoneError, type ResultCode, resultCodes } from './protocol/errors.js';
export type {
  Acl,
  BucketInfo,
  KeyInfo,
  KeyLocation,
  Replication,
  SnapshotInfo,
  VolumeInfo,
} from './protocol/metadata.js';
export type {
  ArgumentsOf,
  BucketLayout,
  FileStatus,
  OpenKey,
  OzoneRequest,
  RequestType,
  ResponseOf,
  SnapshotDiffEntry,
  User,
  WrittenBlock,
} from './protocol/operations.js';
export { parseReplication } from './protocol/replication.js';
export { openRecon, type Recon, type ReconOptions } from './recon/recon.js';
export type { PathSummary } from './recon/summary.js';
export type { Logger } from './services/logging.js';
export { type ConfiguredOptions, openConfigured } from './services/open-configured.js';
export type { SettingKey } from './settings/keys.js';
export { openOptionsFor } from './settings/open-options.js';
export { loadSettings, type Settings, type SettingsSources } from './settings/settings.js';
export { type Ozone, type OzoneOptions, openOzone } from './stack/open-ozone.js';
export type { UpgradeStatus } from './upgrade/stored-layout.js';
export type { NamespaceValidators, ValidatorContext } from './upgrade/validators.js';
export { clientVersions, type LayoutFeature, layoutFeatures } from './upgrade/versions.js';
export type { ValidatorChain } from './validators/chain.js';
export { ValidatorRegistry } from './validators/registry.js';
export type { PostValidator, PreValidator, ValidatorInfo, ValidatorRun } from './validators/validator.js';

/** The codecs that Ozone uses for keys and values that are not protobuf messages. Use them in `defineDatabase`. */
export const ozoneCodecs = Object.freeze({
  /** A `String` is stored as UTF-8, with no length or terminator. */
  string,
  /** A `Long` is a `bigint`, stored as 8 big-endian bytes of two's complement, so negative numbers sort last. */
  long,
  /** An `Integer` is a `number`, stored as 4 big-endian bytes of two's complement. */
  integer,
  /** A `BigInteger` is a `bigint`, stored as its shortest big-endian two's complement. It does not sort by value. */
  bigInteger,
  /** A `UUID` is given in its usual text form and stored as 16 bytes. */
  uuid,
  /** A `ByteString` is stored as it is. Its JSON form is base64. */
  byteString,
  /** A `TransactionInfo` is `{ term, index }`, stored as the text `<term>#<index>`. */
  transactionInfo,
  /** A key of a schema-three datanode is `[containerId, key]`, stored as a `Long`, `|` and ISO-8859-1 text. */
  containerKey,
});

/** The functions that declare protobuf (proto2) messages and enums of your own, for use in `defineDatabase`. */
export const proto = Object.freeze({
  /** Declares a message type from its full name and its fields. The result is also a codec. */
  message,
  /** Declares an enum type from its full name and the numbers of its values. */
  enumeration,
  /** Declares a field that every message must have, from its number and its type. */
  required,
  /** Declares a field that may be absent, from its number, its type and optionally its default. */
  optional,
  /** Declares a field that holds a list, from its number and the type of its items. */
  repeated,
});
