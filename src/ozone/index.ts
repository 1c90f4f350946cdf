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
/** Ozone's protobuf messages and enums, by name. */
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

/** Ozone's codecs for what is not a message. */
export const ozoneCodecs = Object.freeze({
  string,
  long,
  integer,
  bigInteger,
  uuid,
  byteString,
  transactionInfo,
  containerKey,
});

/** Declares messages of your own. */
export const proto = Object.freeze({ message, enumeration, required, optional, repeated });
