// How the tests and the stress run turn the costly checks on.
import path from 'node:path';

/** Where the build leaves the checked kernels, from the project's root. */
export const CHECKED_KERNELS = 'dist/kernels/checked.wasm';

/** Set these before shaledb is imported. Its threads and any child processes inherit them. */
export const CHECKED_ENVIRONMENT = {
  SHALEDB_CHECKED: '1',
  SHALEDB_CHECKED_KERNELS: path.join(import.meta.dirname, '../..', CHECKED_KERNELS),
};
