import { stripControlBytes } from '../../../shared/text/control-bytes.js';
import { stripIrcCodes } from '../../../shared/text/irc-codes.js';

/** Without IRC's format codes or any other control byte. */
export function cleanText(text: string): string {
  return stripControlBytes(stripIrcCodes(text));
}
