import path from 'node:path';
import { numberedFiles } from '../../fs/file-names.js';
import { invalidArgument } from '../../util/errors.js';
import type { Output } from '../common/output.js';
import { writeOutputFile } from '../common/output-file.js';
import { directoryTool } from './arguments.js';
import { readHistory } from './history.js';
import { pageParts } from './page.js';
import { readShape } from './shape.js';

const HELP = `Usage: shale view DIR -o FILE.html

Writes one page that draws each column family's tables over its keys, with their sizes and tombstones, and the
flushes and compactions that the MANIFEST records. The page loads nothing and has no script. It shows keys, not values.

  -o, --output FILE  where the page goes; - for standard output`;

export const run = directoryTool({
  name: 'view',
  help: HELP,
  options: { output: { type: 'string', short: 'o' } },
  async body(directory, { output }, { out }) {
    if (typeof output !== 'string' || output === '')
      throw invalidArgument('Say where the page goes, with -o FILE.html');
    const name = path.basename(output);
    if (name === 'CURRENT' || numberedFiles([name]).length > 0) {
      throw invalidArgument(`${output} is named like a file of a database, which the page must not replace`);
    }
    const parts = pageParts(await readShape(directory), readHistory(directory));
    const print = (page: Output): void => {
      for (const { source } of parts) page.line(source);
    };
    if (output === '-') print(out);
    else writeOutputFile(output, print);
    return 0;
  },
});
