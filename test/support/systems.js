// How the simulated disk behaves as each operating system. All but Linux are models of what their manuals say.

const LINUX = {
  /** Names that differ only in case are one name, which keeps its first spelling. */
  ignoresCase: false,
  /** The lock makes a file named LOCK, and keeps it open. */
  opensLockFile: false,
  /**
   * If not, `syncDirectory` does nothing. Changes to directories then reach the disk in order, through a journal, and a
   * file's sync writes the journal as far as that file's last change. A file is synced after it is renamed, as src/fs does.
   */
  syncsDirectories: true,
  /**
   * An open file cannot be renamed over, and the directories above it cannot be renamed. If it is removed, its name
   * stays until it is closed, and refuses everything. No directory can be renamed over.
   */
  guardsOpenFiles: false,
  /** The code with which every hard link fails. */
  linkFailure: undefined,
};

const MACOS = { ...LINUX, ignoresCase: true, opensLockFile: true };
const WINDOWS = { ...MACOS, syncsDirectories: false, guardsOpenFiles: true };

export const SYSTEMS = {
  linux: LINUX,
  macos: MACOS,
  windows: WINDOWS,
  'windows without links': { ...WINDOWS, linkFailure: 'EISDIR' },
};
