import { resolveBucket } from '../namespace/buckets.js';
import { CURRENT_CLIENT_VERSION, clientOf } from '../namespace/client.js';
import type { ReadContext } from '../namespace/handler.js';
import type { Pipeline } from '../namespace/pipeline.js';
import { OzoneError } from '../protocol/errors.js';
import { ValidatorRegistry } from '../validators/registry.js';
import type { StoredLayout, UpgradeStatus } from './stored-layout.js';
import {
  addClientValidators,
  addLayoutValidators,
  type NamespaceValidators,
  type ValidatorContext,
  VERSION_KINDS,
} from './validators.js';
import { SOFTWARE_LAYOUT_VERSION } from './versions.js';

/** The members of a namespace that deal with old clients and with upgrades. */
export interface Upgrades {
  /** The validators that run for old clients and before an upgrade is finalized. You can register your own here. */
  readonly validators: NamespaceValidators;
  /** Returns the stored and the current layout version, and the features that wait for finalization. */
  upgradeStatus(): UpgradeStatus;
  /** Finalizes the upgrade, which allows every feature. It is irreversible: older software cannot open the result. */
  finalize(): Promise<void>;
}

/**
 * Adds finalization and the built-in validators to a pipeline. Call it after all other handlers have been added,
 * because the registry takes its list of request types from the pipeline.
 */
export function addUpgrades(pipeline: Pipeline, layout: StoredLayout): Upgrades {
  pipeline.add({
    FinalizeUpgrade: {
      kind: 'exclusive',
      takes: {},
      authorize() {
        throw new OzoneError('PERMISSION_DENIED', 'only an administrator may finalize an upgrade');
      },
      run: (_, transaction) => layout.finalize(transaction),
    },
  });
  const validators: NamespaceValidators = new ValidatorRegistry({ types: pipeline.types, versions: VERSION_KINDS });
  addClientValidators(validators);
  addLayoutValidators(validators);

  const hooksOfOld: Pipeline['hooksFor'] = ({ type, clientVersion = 0 }, context) => {
    const chain = validators.chainFor(type, { client: clientVersion, layout: layout.version });
    if (!chain) return undefined;
    const known = contextOf(context, layout.version);
    return {
      before: (request) => chain.pre(request, known),
      after: (request, response) => chain.post(request, response as never, known),
    };
  };
  // No validator's bound is above the current versions, so two comparisons rule out all of them in the usual case.
  pipeline.hooksFor = (request, context) =>
    request.clientVersion === CURRENT_CLIENT_VERSION && layout.version === SOFTWARE_LAYOUT_VERSION
      ? undefined
      : hooksOfOld(request, context);

  return { validators, upgradeStatus: () => layout.status(), finalize: () => clientOf(pipeline).finalizeUpgrade() };
}

function contextOf({ rows, config }: ReadContext, layoutVersion: number): ValidatorContext {
  const find = (volume: string, bucket: string) => {
    try {
      return resolveBucket(rows, { volume, bucket });
    } catch (error) {
      if (error instanceof OzoneError) return undefined;
      throw error;
    }
  };
  return {
    layoutVersion,
    bucketLayout: (volume, bucket) => find(volume, bucket)?.layout,
    defaultReplication: (volume, bucket) =>
      structuredClone(find(volume, bucket)?.info.defaultReplicationConfig ?? config.defaultReplication),
  };
}
