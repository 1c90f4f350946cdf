import type { Pipeline } from '../pipeline.js';

export interface ServiceOptions {
  readonly openKeyAge?: number | undefined;
  readonly uploadAge?: number | undefined;
}

/** What a run of the services did. */
export interface ServiceReport {
  expiredOpenKeys: number;
  expiredUploads: number;
  purgedDirectories: number;
  purgedKeys: number;
}

export class Services {
  readonly pipeline: Pipeline;
  constructor(pipeline: Pipeline) {
    this.pipeline = pipeline;
  }
  start(): void {}
  async stop(): Promise<void> {}
  runAll(_options?: ServiceOptions): Promise<ServiceReport> {
    return Promise.reject(new Error('the services are not built yet'));
  }
}
