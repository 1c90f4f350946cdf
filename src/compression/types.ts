export { CompressionType } from '../kernels/generated/constants.js';
