import type { Pipeline } from '../pipeline.js';

export async function addRequests(pipeline: Pipeline): Promise<void> {
  pipeline.add({});
}
