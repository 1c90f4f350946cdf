import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';

const INFO_LOG = /^LOG(?:\.old(?:\.\d+)?)?$/;
const HEADING = '=============== ';

/**
 * Whether goleveldb has ever used the directory. It keeps a copy of CURRENT, and starts its info LOG with a heading of
 * its own. We rotate that LOG and never delete it, so the evidence stays.
 */
export function hasGoLevelDbRunIn(fs: FileSystem, directory: string): boolean {
  const isItsInfoLog = (name: string): boolean =>
    INFO_LOG.test(name) && readStart(fs, path.join(directory, name), HEADING.length).toString() === HEADING;
  return fs.list(directory).some((name) => name === 'CURRENT.bak' || isItsInfoLog(name));
}
