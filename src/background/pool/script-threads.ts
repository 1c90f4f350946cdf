import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import {
  IDLE_MILLISECONDS,
  MAX_THREADS,
  MIN_THREADS,
  type PoolProgram,
  RESOURCE_LIMITS,
  type Task,
  type TaskResult,
  type Threads,
} from './threads.js';

interface PendingTask {
  readonly task: Task;
  resolve(result: TaskResult): void;
  reject(error: unknown): void;
}

interface Thread {
  readonly worker: Worker;
  /** Tasks and results have a port of their own, because a user's compaction filter can post to `parentPort`. */
  readonly port: MessagePort;
  running?: PendingTask | undefined;
  idleTimer?: NodeJS.Timeout;
}

/** Takes Piscina's place where that cannot run. Its threads start from a script's text, and run one task at a time. */
export class ScriptThreads implements Threads {
  readonly #program: PoolProgram;
  readonly #threads = new Set<Thread>();
  readonly #queue: PendingTask[] = [];

  constructor(program: PoolProgram) {
    this.#program = program;
  }

  run(task: Task): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ task, resolve, reject });
      this.#dispatch();
    });
  }

  #dispatch(): void {
    while (this.#queue.length > 0) {
      const idle = [...this.#threads].find(({ running }) => !running);
      if (!idle && this.#threads.size === MAX_THREADS) return;
      const pending = this.#queue.shift() as PendingTask;
      try {
        const thread = idle ?? this.#start();
        thread.port.postMessage(pending.task);
        thread.running = pending;
        clearTimeout(thread.idleTimer);
      } catch (error) {
        pending.reject(error);
      }
    }
  }

  #start(): Thread {
    const { script, zstd } = this.#program;
    const { port1, port2 } = new MessageChannel();
    const worker = new Worker(Buffer.from(script).toString(), {
      eval: true,
      workerData: { port: port2, zstd },
      transferList: [port2],
      resourceLimits: RESOURCE_LIMITS,
    });
    const thread: Thread = { worker, port: port1 };
    port1.on('message', (result: TaskResult) => this.#onResult(thread, result));
    worker.on('error', (error) => this.#onEnded(thread, error));
    worker.on('exit', (code) => this.#onEnded(thread, new Error(`worker exited with code: ${code}`)));
    this.#threads.add(thread);
    return thread;
  }

  #onResult(thread: Thread, result: TaskResult): void {
    thread.running?.resolve(result);
    thread.running = undefined;
    thread.idleTimer = setTimeout(() => {
      if (this.#threads.size > MIN_THREADS && this.#threads.delete(thread)) void thread.worker.terminate();
    }, IDLE_MILLISECONDS).unref();
    this.#dispatch();
  }

  #onEnded(thread: Thread, error: unknown): void {
    this.#threads.delete(thread);
    thread.running?.reject(error);
    this.#dispatch();
  }
}
