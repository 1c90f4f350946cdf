// The stored layout version. Finalizing writes `#LAYOUTVERSION`, then the VERSION file, and only then allows the new
// features. So a row above the file is a finalization that a crash cut short, and start-up completes it.
import { ShaleError } from '../../index.js';
import type { Transaction } from '../namespace/handler.js';
import { hasAny, type View } from '../namespace/rows.js';
import { parseLayoutVersion, readLayoutVersion, versionFileIn, writeLayoutVersion } from './version-file.js';
import { type LayoutFeature, layoutFeatures, SOFTWARE_LAYOUT_VERSION } from './versions.js';

const LAYOUT_ROW = '#LAYOUTVERSION';

/** How far an upgrade has got. */
export interface UpgradeStatus {
  storedLayoutVersion: number;
  softwareLayoutVersion: number;
  /** What is refused until finalization. Empty if none is needed. */
  pendingFeatures: LayoutFeature[];
}

export class StoredLayout {
  readonly #file: string;
  version: number;

  constructor(file: string, version: number) {
    this.#file = file;
    this.version = version;
  }

  static async load(directory: string, rows: View, isReadOnly: boolean): Promise<StoredLayout> {
    const file = versionFileIn(directory);
    const inFile = checkVersionFile(directory);
    const [where, text] = [`${LAYOUT_ROW} of om.db in ${directory}`, rows.get('metaTable', LAYOUT_ROW)];
    const inRow = text === undefined ? undefined : checkSupported(where, parseLayoutVersion(where, text));
    if (inFile === undefined && (inRow !== undefined || hasAny(rows, 'volumeTable', ''))) {
      // Its real file may be elsewhere, so none is made up.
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

  /** The transaction must be synced. */
  finalize({ rows, afterCommit }: Transaction): void {
    if (this.version === SOFTWARE_LAYOUT_VERSION) return;
    rows.put('metaTable', LAYOUT_ROW, String(SOFTWARE_LAYOUT_VERSION));
    afterCommit(async () => {
      await writeLayoutVersion(this.#file, SOFTWARE_LAYOUT_VERSION);
      this.version = SOFTWARE_LAYOUT_VERSION;
    });
  }
}

/** Throws if newer software owns the directory. It needs no database, which is then left untouched. */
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

/** The lowest version that could have written these rows. Whatever did can read all that this version allows. */
function versionInUse(rows: View): number {
  if (hasAny(rows, 'snapshotInfoTable', '')) return layoutFeatures.FILESYSTEM_SNAPSHOT;
  if (hasAny(rows, 'tenantStateTable', '')) return layoutFeatures.MULTITENANCY_SCHEMA;
  let version: number = layoutFeatures.INITIAL_VERSION;
  for (const [, { bucketLayout = 'LEGACY', defaultReplicationConfig }] of rows.entries('bucketTable', { prefix: '' })) {
    if (bucketLayout !== 'LEGACY') return layoutFeatures.BUCKET_LAYOUT_SUPPORT;
    if (defaultReplicationConfig?.type === 'EC') version = layoutFeatures.ERASURE_CODED_STORAGE_SUPPORT;
  }
  return version;
}
