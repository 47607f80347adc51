import { GatewayError } from './errors.js';

const LINE_BREAKS = /[\r\n]/g;

/** Node's own decoder skips what is not base64, which would turn a mistake into a damaged file. */
export function fromBase64(text: string, field: string): Buffer {
  const digits = text.replace(LINE_BREAKS, '').replace(/={1,2}$/, '');
  if (/[^\w+/-]/.test(digits) || digits.length % 4 === 1)
    throw new GatewayError('invalid_request', `"${field}": must be base64.`);
  return Buffer.from(digits, 'base64');
}
