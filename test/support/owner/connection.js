import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { decodeAnswer, encodeCommands } from './protocol.js';

const HANG_MILLISECONDS = 30_000;

/** A program that speaks protocol.js and stays alive between calls. One that has ended is started again when needed. */
export class Connection {
  #commandLine;
  #running;

  constructor(commandLine) {
    this.#commandLine = commandLine;
  }

  #start() {
    const [program, ...args] = this.#commandLine;
    const child = spawn(program, args);
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    const running = { child, lines, closed: once(child, 'close'), complaints: '' };
    child.stderr.on('data', (text) => {
      running.complaints += text;
    });
    // Commands may be on their way when it dies, which the missing answers show.
    child.stdin.on('error', () => {});
    return running;
  }

  /** Resolves to an answer for each command. Those that the program did not live to give have `hasEnded`. */
  async send(commands) {
    this.#running ??= this.#start();
    const running = this.#running;
    const watchdog = setTimeout(() => {
      running.complaints += 'it hung';
      running.child.kill('SIGKILL');
    }, HANG_MILLISECONDS);
    running.complaints = '';
    running.child.stdin.write(encodeCommands(commands));
    const answers = [];
    while (answers.length < commands.length) {
      const { value, done } = await running.lines.next();
      if (done) break;
      answers.push(decodeAnswer(value));
    }
    clearTimeout(watchdog);
    if (answers.length === commands.length) return answers;
    const [code, signal] = await running.closed;
    if (this.#running === running) this.#running = undefined;
    const failure = `the program ended with ${signal ?? `exit code ${code}`}: ${running.complaints.trim()}`;
    return commands.map((_, index) => answers[index] ?? { failure, hasEnded: true });
  }

  async kill() {
    const running = this.#running;
    this.#running = undefined;
    running?.child.kill('SIGKILL');
    await running?.closed;
  }
}
