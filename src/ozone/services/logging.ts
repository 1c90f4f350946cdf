import type { Database, WorkReport } from '../../index.js';

const LEVELS = ['DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'] as const;

export type Level = (typeof LEVELS)[number];
/** Takes each line that a background service logs. */
export type Logger = (level: Level, message: string) => void;

export const logToStandardError: Logger = (level, message) =>
  console.error(`${new Date().toISOString()} ${level} ${message}`);

/** Sends the engine's events of level `least` and above to `log`. */
export function forwardEvents(db: Database, least: Level, log: Logger): void {
  const say: Logger = (level, message) => {
    if (LEVELS.indexOf(level) >= LEVELS.indexOf(least)) log(level, message);
  };
  const onWork = ({ type, family, toLevel, outputFiles, outputBytes }: WorkReport) =>
    say('INFO', `${type} of ${JSON.stringify(family)} to level ${toLevel}: ${outputFiles} files, ${outputBytes} bytes`);
  db.on('flush', onWork)
    .on('compaction', onWork)
    .on('stall', ({ cause, milliseconds }) => say('WARN', `writes waited ${Math.round(milliseconds)} ms on ${cause}`))
    .on('error', ({ message }) => say('ERROR', `writes have stopped: ${message}`));
}
