// What the owner programs are told, and what they answer. Each line is a command or its answer, with words in hex.
// On this side a word is a Buffer, a number, or a string that holds bytes, one to a character.
//
// Before an open:
//   options STRING                 starts afresh, with the database's options and those that families share
//   declare NAME STRING            a family to open or create, with further options
//   load-options DIRECTORY         takes both from the newest OPTIONS file instead, refusing unknown entries
//   delimiter NAME BYTES           gives a declared family the string-append operator
//   cf-path NAME PATH, db-path PATH, write-policy committed|prepared|unprepared
//   open DIRECTORY, close, die     `die` is a SIGKILL
// Families:
//   use NAME                       chooses the family of the commands that follow
//   create-family NAME, drop-family NAME
// Writes:
//   put K V, merge K V, delete K, single-delete K, delete-range FIRST END, sync
//   begin … commit                 one batch
//   begin-transaction NAME … prepare … commit|rollback     also takes up a transaction that was recovered
//   write-table PATH (put|merge|delete K V)…, ingest-table PATH, ingest-table-behind PATH
// Reads:
//   get K, scan [K], scan-back [K], scan-prefix K PREFIX, levels, property NAME, verify
//   snapshot NAME, release NAME, read-at [NAME]
// The tree:
//   flush, compact [FIRST LAST], compact-files LEVEL SKIP COUNT OUTPUT_LEVEL
//   settle                         waits until no background work is due, and fails if any has failed

const toHex = (word) => (Buffer.isBuffer(word) ? word : Buffer.from(String(word), 'latin1')).toString('hex');
const fromHex = (word) => Buffer.from(word, 'hex').toString('latin1');

export const encodeCommands = (commands) => commands.map((words) => `${words.map(toHex).join(' ')}\n`).join('');
export const decodeCommand = (line) => line.split(' ').map(fromHex);

/** An answer is `{ words }`, or `{ failure }` with the program's reason. */
export const encodeAnswer = ({ words, failure }) =>
  `${words ? ['ok', ...words.map(toHex)].join(' ') : `failed ${toHex(failure)}`}\n`;

export function decodeAnswer(line) {
  const [outcome, ...words] = line.split(' ');
  if (outcome === 'ok') return { words: words.map(fromHex) };
  return { failure: outcome === 'failed' ? fromHex(words[0]) : line };
}
