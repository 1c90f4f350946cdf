import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';

const INFO_LOG = /^LOG(?:\.old(?:\.\d+)?)?$/;
const HEADING = '=============== ';

/** goleveldb keeps a copy of CURRENT, and heads its text log in a way of its own. We rotate that log, and never delete it. */
export function hasGoLevelDbRunIn(fs: FileSystem, directory: string): boolean {
  const isItsInfoLog = (name: string): boolean =>
    INFO_LOG.test(name) && readStart(fs, path.join(directory, name), HEADING.length).toString() === HEADING;
  return fs.list(directory).some((name) => name === 'CURRENT.bak' || isItsInfoLog(name));
}
