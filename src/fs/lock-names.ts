/** The file that RocksDB, LevelDB and their relatives lock. */
export const LOCK_FILE = 'LOCK';
/** What that file is called while a writer that cannot lock it has the directory. */
export const LOCK_ASIDE = 'LOCK-aside';

/** Whether a name is one of those, or that of a writer's socket. */
export const isLockName = (name: string): boolean => /^LOCK(?:-aside|\.[\da-f]{16}(?:\.new)?)?$/.test(name);
