import { type VerifyReport, verify } from '../../repair/verify.js';
import { escapeText } from '../common/escape.js';
import { counted } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import { directoryTool } from './arguments.js';

const HELP = `Usage: shale verify DIR [--wal-dir DIR] [--json]

Reads the whole database: decodes every block, looks every key up through its index and filter, and checks the logs
and the MANIFEST. It prints each problem, and the exit status is 1 if there is one. It changes nothing.

  --wal-dir DIR  where the logs are, if not in the database's directory
  --json         print a line of JSON for each problem, and one for the counts`;

export const run = directoryTool({
  name: 'verify',
  help: HELP,
  options: { json: { type: 'boolean' }, 'wal-dir': { type: 'string' } },
  async body(directory, values, { out, progress }) {
    const report = await verify(directory, {
      walDirectory: values['wal-dir'] as string | undefined,
      onProgress: ({ doneBytes, totalBytes }) => progress.update('Verifying', doneBytes, totalBytes),
    });
    (values.json ? printRecords : printText)(out, report);
    return report.problems.length > 0 ? 1 : 0;
  },
});

function printRecords(out: Output, { problems, ...counts }: VerifyReport): void {
  for (const problem of problems) out.json({ type: 'problem', ...problem });
  out.json({ type: 'summary', problems: problems.length, ...counts });
}

function printText(out: Output, report: VerifyReport): void {
  const { problems } = report;
  for (const { file, offset, reason } of problems) {
    out.line(escapeText(`${file}${offset === undefined ? '' : ` at offset ${offset}`}: ${reason}`));
  }
  const counts = [
    counted(report.columnFamilies, 'column family', 'column families'),
    counted(report.tables, 'table'),
    counted(report.entries, 'entry', 'entries'),
    counted(report.rangeTombstones, 'range tombstone'),
    ...(report.blobValues > 0 ? [counted(report.blobValues, 'blob value')] : []),
    `${counted(report.logBatches, 'batch', 'batches')} in ${counted(report.logs, 'log')}`,
  ];
  out.line(`Read ${counts.join(', ')}.`);
  out.line(problems.length > 0 ? `Found ${counted(problems.length, 'problem')}.` : 'Found no problem.');
}
