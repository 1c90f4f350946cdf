export * from './codecs';
export { allocate, free } from './heap';
