/** What a client understands. A request names its client's version, and any other number counts as newer than all. */
export const clientVersions = Object.freeze({
  DEFAULT_VERSION: 0,
  VERSION_HANDLES_UNKNOWN_DN_PORTS: 1,
  ERASURE_CODING_SUPPORT: 2,
  BUCKET_LAYOUT_SUPPORT: 3,
});

/** What the stored rows may hold. A feature is allowed once the stored layout version has reached its number. */
export const layoutFeatures = Object.freeze({
  INITIAL_VERSION: 0,
  ERASURE_CODED_STORAGE_SUPPORT: 1,
  BUCKET_LAYOUT_SUPPORT: 2,
  MULTITENANCY_SCHEMA: 3,
  HSYNC: 4,
  FILESYSTEM_SNAPSHOT: 5,
  QUOTA: 6,
  HBASE_SUPPORT: 7,
  DELEGATION_TOKEN_SYMMETRIC_SIGN: 8,
});

/** The name of a layout version. */
export type LayoutFeature = keyof typeof layoutFeatures;

export const SOFTWARE_LAYOUT_VERSION = Math.max(...Object.values(layoutFeatures));
