import type { Database, WorkReport } from '../../index.js';

const LEVELS = ['DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'] as const;

export type Level = (typeof LEVELS)[number];
/** A function that receives each log message, such as the warnings and errors of the background services. */
export type Logger = (level: Level, message: string) => void;

export const logToStandardError: Logger = (level, message) =>
  console.error(`${new Date().toISOString()} ${level} ${message}`);

/** Logs the database's flushes, compactions, stalls and errors, if their level is `least` or higher. */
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
