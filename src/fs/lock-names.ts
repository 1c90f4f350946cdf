/** The file that RocksDB, LevelDB and their relatives lock. */
export const LOCK_FILE = 'LOCK';
/** What that file is called while a writer that cannot lock it has the directory. */
export const LOCK_ASIDE = 'LOCK-aside';

/** RocksDB leaves such names alone. Our first release gives a contender's socket the suffix until it listens. */
export const isSocketName = (name: string): boolean => /^LOCK\.[\da-f]{16}(?:\.new)?$/.test(name);

export const isLockName = (name: string): boolean => name === LOCK_FILE || name === LOCK_ASIDE || isSocketName(name);
