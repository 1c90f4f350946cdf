/**
 * The versions of Ozone's client protocol, by name. A request carries its client's version, which says what the client
 * understands. An unknown number counts as newer than all of these.
 */
export const clientVersions = Object.freeze({
  /** This is the version of a request that states none. */
  DEFAULT_VERSION: 0,
  /** From this version on, a client tolerates unknown ports in a datanode's details. */
  VERSION_HANDLES_UNKNOWN_DN_PORTS: 1,
  /** From this version on, a client can read erasure-coded keys. */
  ERASURE_CODING_SUPPORT: 2,
  /** From this version on, a client can use buckets whose layout is not `LEGACY`. It is the current version. */
  BUCKET_LAYOUT_SUPPORT: 3,
});

/**
 * The layout versions of `om.db`, named after the feature that each introduced. A feature is allowed once the stored
 * layout version has reached its number.
 */
export const layoutFeatures = Object.freeze({
  /** This is the version of a namespace that predates layout versions. */
  INITIAL_VERSION: 0,
  /** This version allows erasure coding. */
  ERASURE_CODED_STORAGE_SUPPORT: 1,
  /** This version allows bucket layouts other than `LEGACY`. */
  BUCKET_LAYOUT_SUPPORT: 2,
  /** This version added Ozone's tables of tenants. */
  MULTITENANCY_SCHEMA: 3,
  /** This version added hsync, which Ozone now ties to `HBASE_SUPPORT` instead. */
  HSYNC: 4,
  /** This version allows bucket snapshots. */
  FILESYSTEM_SNAPSHOT: 5,
  /** This version belongs to Ozone's quota feature. No request depends on it here. */
  QUOTA: 6,
  /** This version allows hsync and lease recovery in Ozone. shaledb implements neither. */
  HBASE_SUPPORT: 7,
  /** This version changed how Ozone signs delegation tokens. It is the current version. */
  DELEGATION_TOKEN_SYMMETRIC_SIGN: 8,
});

/** The name of a layout version, such as `FILESYSTEM_SNAPSHOT`. */
export type LayoutFeature = keyof typeof layoutFeatures;

export const SOFTWARE_LAYOUT_VERSION = Math.max(...Object.values(layoutFeatures));
