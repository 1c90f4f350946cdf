export { type ErrorCode, ShaleError } from './errors.js';
