// The stored layout version, which says which features the rows of om.db may use. It is kept in two places: the VERSION
// file and the row `#LAYOUTVERSION` of `metaTable`.
//
// Finalization syncs the row, then replaces the file, and only then allows the new features. A row with a higher
// version than the file therefore means that a crash interrupted finalization, and `load` completes it.

import { ShaleError } from '../../index.js';
import type { Transaction } from '../namespace/handler.js';
import { hasAny, type RowSource } from '../namespace/rows.js';
import { parseLayoutVersion, readLayoutVersion, versionFileIn, writeLayoutVersion } from './version-file.js';
import { type LayoutFeature, layoutFeatures, SOFTWARE_LAYOUT_VERSION } from './versions.js';

const LAYOUT_ROW = '#LAYOUTVERSION';

/** The progress of an upgrade, as `Namespace.upgradeStatus` reports it. */
export interface UpgradeStatus {
  /** The layout version that the stored data has. */
  storedLayoutVersion: number;
  /** The newest layout version that this software knows. Finalizing raises the stored version to it. */
  softwareLayoutVersion: number;
  /** The features that are refused until the upgrade is finalized. The list is empty if no finalization is needed. */
  pendingFeatures: LayoutFeature[];
}

export class StoredLayout {
  readonly #file: string;
  version: number;

  constructor(file: string, version: number) {
    this.#file = file;
    this.version = version;
  }

  /** Determines the layout version of the namespace in `directory`, and creates or updates its VERSION file if due. */
  static async load(directory: string, rows: RowSource, isReadOnly: boolean): Promise<StoredLayout> {
    const file = versionFileIn(directory);
    const inFile = checkVersionFile(directory);
    const [where, text] = [`${LAYOUT_ROW} of om.db in ${directory}`, rows.get('metaTable', LAYOUT_ROW)];
    const inRow = text === undefined ? undefined : checkSupported(where, parseLayoutVersion(where, text));
    if (inFile === undefined && (inRow !== undefined || hasAny(rows, 'volumeTable', ''))) {
      // This om.db is in use but has no VERSION file. Its real file may be elsewhere, so do not invent one.
      return new StoredLayout(file, inRow ?? versionInUse(rows));
    }
    const version = Math.max(inFile ?? SOFTWARE_LAYOUT_VERSION, inRow ?? 0);
    if (version !== inFile && !isReadOnly) await writeLayoutVersion(file, version);
    return new StoredLayout(file, version);
  }

  status(): UpgradeStatus {
    const features = Object.keys(layoutFeatures) as LayoutFeature[];
    return {
      storedLayoutVersion: this.version,
      softwareLayoutVersion: SOFTWARE_LAYOUT_VERSION,
      pendingFeatures: features.filter((feature) => layoutFeatures[feature] > this.version),
    };
  }

  /**
   * Raises the version to the software's. The transaction must be synced, so that the row is durable before the file.
   */
  finalize({ rows, afterCommit }: Transaction): void {
    if (this.version === SOFTWARE_LAYOUT_VERSION) return;
    rows.put('metaTable', LAYOUT_ROW, String(SOFTWARE_LAYOUT_VERSION));
    afterCommit(async () => {
      await writeLayoutVersion(this.#file, SOFTWARE_LAYOUT_VERSION);
      this.version = SOFTWARE_LAYOUT_VERSION;
    });
  }
}

/**
 * Returns the version in the VERSION file, if there is a file, and throws if that version is newer than this software.
 * It needs no database, so it can refuse a directory before anything in it is changed.
 */
export function checkVersionFile(directory: string): number | undefined {
  const file = versionFileIn(directory);
  const version = readLayoutVersion(file);
  return version === undefined ? undefined : checkSupported(file, version);
}

function checkSupported(where: string, version: number): number {
  if (version <= SOFTWARE_LAYOUT_VERSION) return version;
  throw new ShaleError(
    'NOT_SUPPORTED',
    `${where} has layout version ${version}, and this software knows only those up to ${SOFTWARE_LAYOUT_VERSION}`,
  );
}

/**
 * Returns the lowest layout version that could have written these rows. This guess is safe, because the software that
 * wrote them can read everything that this version allows.
 */
function versionInUse(rows: RowSource): number {
  if (hasAny(rows, 'snapshotInfoTable', '')) return layoutFeatures.FILESYSTEM_SNAPSHOT;
  if (hasAny(rows, 'tenantStateTable', '')) return layoutFeatures.MULTITENANCY_SCHEMA;
  let version: number = layoutFeatures.INITIAL_VERSION;
  for (const [, { bucketLayout = 'LEGACY', defaultReplicationConfig }] of rows.entries('bucketTable', { prefix: '' })) {
    if (bucketLayout !== 'LEGACY') return layoutFeatures.BUCKET_LAYOUT_SUPPORT;
    if (defaultReplicationConfig?.type === 'EC') version = layoutFeatures.ERASURE_CODED_STORAGE_SUPPORT;
  }
  return version;
}
