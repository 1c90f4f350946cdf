import { StringDecoder } from 'node:string_decoder';
import type { Output } from '../../common/output.js';

/**
 * Prints a file's contents byte for byte, except that a terminal gets text in which every control character but newline
 * and tab is escaped.
 */
export async function printContents(out: Output, contents: AsyncIterable<Buffer>): Promise<void> {
  const decoder = out.isTerminal ? new StringDecoder() : undefined;
  for await (const bytes of contents) {
    if (decoder) out.text(decoder.write(bytes));
    else out.data(bytes);
  }
  if (decoder) out.text(decoder.end());
}
