// Runs the clean-up of locks that are still held when a thread ends. A lock's socket must not stay behind, because
// `fs.cp` refuses to copy a directory that holds one.

const tasks = new Set<() => void>();

/** Adds a task to run at exit, after those added before it. Returns a function that cancels the task. */
export function atExit(task: () => void): () => void {
  // Our listener goes first, since one of the application's may exit or throw.
  if (tasks.size === 0) process.prependListener('exit', runTasks);
  tasks.add(task);
  return () => {
    tasks.delete(task);
    if (tasks.size === 0) process.off('exit', runTasks);
  };
}

function runTasks(): void {
  for (const task of tasks) task();
}
