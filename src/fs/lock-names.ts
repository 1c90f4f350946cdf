/** The file that RocksDB, LevelDB and their relatives lock. */
export const LOCK_FILE = 'LOCK';
/** The name that LOCK is given while a writer that cannot take the fcntl lock has the directory (see linux-lock.ts). */
export const LOCK_ASIDE = 'LOCK-aside';

/**
 * Returns whether a name is that of a lock socket. RocksDB leaves such names alone. shaledb's first release adds `.new`
 * to a contender's socket until it listens.
 */
export const isSocketName = (name: string): boolean => /^LOCK\.[\da-f]{16}(?:\.new)?$/.test(name);

export const isLockName = (name: string): boolean => name === LOCK_FILE || name === LOCK_ASIDE || isSocketName(name);
