// The journal is how the tests' process tells the command what it found, even if a mutant then ends that process.
// Each line is the JSON of `{ id, test, outcome }`: 'started' before a mutant is tried, then 'killed' or 'survived'.
// A line with no id is about the test itself: 'measuring' before its run with no mutant on, and perhaps 'too slow'.

import fs from 'node:fs';

export function appendToJournal(file, entry) {
  fs.appendFileSync(file, `${JSON.stringify(entry)}\n`);
}

export function readJournal(file) {
  const lines = fs.readFileSync(file, 'utf8').split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}

export const idsWith = (entries, outcome) =>
  new Set(entries.filter((entry) => entry.outcome === outcome).map(({ id }) => id));
