// The built-in validators, which protect old clients and refuse features that an unfinalized upgrade does not allow.

import { OzoneError, quote } from '../protocol/errors.js';
import type { KeyInfo, Replication } from '../protocol/metadata.js';
import type { BucketLayout, OzoneRequest, RequestType, ResponseOf } from '../protocol/operations.js';
import type { ValidatorRegistry } from '../validators/registry.js';
import { clientVersions, type LayoutFeature, layoutFeatures } from './versions.js';

export const VERSION_KINDS = { client: clientVersions, layout: layoutFeatures };

/**
 * The facts that a namespace's validator can consult. The answers follow bucket links, and reflect the writes that came
 * before the request.
 */
export interface ValidatorContext {
  /** The stored layout version of the namespace. */
  readonly layoutVersion: number;
  /** Returns the layout of a bucket, or undefined if there is no such bucket. */
  bucketLayout(volume: string, bucket: string): BucketLayout | undefined;
  /** Returns the replication that a new key in this bucket gets if its request specifies none. */
  defaultReplication(volume: string, bucket: string): Replication;
}

/** The registry of a namespace's validators. Their bounds are `client` versions or `layout` features. */
export type NamespaceValidators = ValidatorRegistry<
  { [Type in RequestType]: { request: OzoneRequest<Type>; response: ResponseOf<Type> } },
  typeof VERSION_KINDS,
  ValidatorContext
>;

const CREATIONS = ['CreateKey', 'CreateFile', 'CreateDirectory', 'InitiateMultiPartUpload'] as const;
const KEY_WRITES = [
  ...CREATIONS,
  'AllocateBlock',
  'CommitKey',
  'CommitMultiPartUpload',
  'CompleteMultiPartUpload',
  'AbortMultiPartUpload',
] as const;
const KEY_READS = ['LookupKey', 'LookupFile', 'GetFileStatus', 'ListKeys', 'ListStatus'] as const;

const withArguments = <Request extends OzoneRequest>(request: Request, changed: Partial<Request['args']>): Request => ({
  ...request,
  args: { ...request.args, ...changed },
});

export function addLayoutValidators(registry: NamespaceValidators): void {
  const refuse = <Type extends RequestType>(
    name: string,
    types: readonly [Type, ...Type[]],
    layout: LayoutFeature,
    what: string,
    isAskedBy: (request: OzoneRequest<Type>) => boolean | undefined,
  ): void => {
    const validate = <Request>(request: Request): Request => {
      if (!isAskedBy(request as OzoneRequest<Type>)) return request;
      const message = `${what} cannot be used until the upgrade is finalized: it needs ${layout}`;
      throw new OzoneError('NOT_SUPPORTED_OPERATION_PRIOR_FINALIZATION', message);
    };
    registry.register({ name, types, phase: 'pre', applyBefore: { layout }, validate });
  };

  refuse(
    'refuse-erasure-coding',
    [...KEY_WRITES, 'CreateBucket', 'SetBucketProperty'],
    'ERASURE_CODED_STORAGE_SUPPORT',
    'erasure coding',
    ({ args }) => args.replication?.type === 'EC',
  );
  registry.register({
    name: 'default-to-ratis',
    types: CREATIONS,
    phase: 'pre',
    applyBefore: { layout: 'ERASURE_CODED_STORAGE_SUPPORT' },
    validate(request, context) {
      const { volume, bucket, replication } = request.args;
      if (replication || context.defaultReplication(volume, bucket).type !== 'EC') return request;
      return withArguments(request, { replication: { type: 'RATIS', factor: 'THREE' } });
    },
  });
  refuse(
    'refuse-bucket-layouts',
    ['CreateBucket'],
    'BUCKET_LAYOUT_SUPPORT',
    'a layout other than LEGACY',
    ({ args }) => args.layout && args.layout !== 'LEGACY',
  );
  registry.register({
    name: 'default-to-legacy',
    types: ['CreateBucket'],
    phase: 'pre',
    applyBefore: { layout: 'BUCKET_LAYOUT_SUPPORT' },
    validate: asLegacy,
  });
  refuse(
    'refuse-snapshots',
    ['CreateSnapshot', 'DeleteSnapshot', 'RenameSnapshot', 'GetSnapshotInfo', 'ListSnapshots', 'SnapshotDiff'],
    'FILESYSTEM_SNAPSHOT',
    'a snapshot',
    () => true,
  );
  refuse('refuse-hsync', ['CommitKey'], 'HBASE_SUPPORT', 'hsync', ({ args }) => args.hsync);
  refuse('refuse-lease-recovery', ['CommitKey'], 'HBASE_SUPPORT', 'lease recovery', ({ args }) => args.recovery);
}

export function addClientValidators(registry: NamespaceValidators): void {
  const applyBefore = { client: 'BUCKET_LAYOUT_SUPPORT' } as const;
  registry.register({
    name: 'create-as-legacy',
    types: ['CreateBucket'],
    phase: 'pre',
    applyBefore,
    validate: asLegacy,
  });
  registry.register({
    name: 'write-only-legacy',
    types: [
      ...KEY_WRITES,
      'AbortKey',
      'SetTimes',
      'DeleteKey',
      'DeleteKeys',
      'RenameKey',
      'RenameKeys',
      'DeleteBucket',
    ],
    phase: 'pre',
    applyBefore,
    validate(request, context) {
      checkLegacy(request.args, context);
      return request;
    },
  });
  registry.register({
    name: 'change-only-legacy-acls',
    types: ['AddAcl', 'RemoveAcl', 'SetAcl'],
    phase: 'pre',
    applyBefore,
    validate(request, context) {
      const { volume, bucket, key } = request.args;
      if (bucket !== undefined && key !== undefined) checkLegacy({ volume, bucket }, context);
      return request;
    },
  });
  registry.register({
    name: 'read-only-legacy',
    types: KEY_READS,
    phase: 'post',
    applyBefore,
    validate({ args }, response, context) {
      if (keysIn(response).length > 0) checkLegacy(args, context);
      return response;
    },
  });
  registry.register({
    name: 'read-no-erasure-coding',
    types: KEY_READS,
    phase: 'post',
    applyBefore: { client: 'ERASURE_CODING_SUPPORT' },
    validate(_, response) {
      const coded = keysIn(response).find(({ type }) => type === 'EC');
      if (coded) throw tooOld(`the key ${quote(coded.keyName)} is erasure-coded`);
      return response;
    },
  });
}

function asLegacy(request: OzoneRequest<'CreateBucket'>): OzoneRequest<'CreateBucket'> {
  return request.args.layout === 'LEGACY' ? request : withArguments(request, { layout: 'LEGACY' });
}

function checkLegacy({ volume, bucket }: { volume: string; bucket: string }, context: ValidatorContext): void {
  // A missing bucket passes here, so that the handler reports it.
  const layout = context.bucketLayout(volume, bucket) ?? 'LEGACY';
  if (layout !== 'LEGACY') throw tooOld(`the bucket ${quote(`/${volume}/${bucket}`)} is ${layout}`);
}

function keysIn(response: ResponseOf<(typeof KEY_READS)[number]>): KeyInfo[] {
  if ('keys' in response) return response.keys;
  if ('statuses' in response) return response.statuses.map(({ keyInfo }) => keyInfo);
  return ['keyInfo' in response ? response.keyInfo : response];
}

function tooOld(fact: string): OzoneError {
  return new OzoneError('NOT_SUPPORTED_OPERATION', `${fact}, which this client is too old to understand`);
}
