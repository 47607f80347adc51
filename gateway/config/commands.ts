import { withQuoted } from '../../shared/text/quote.js';
import type { Path } from './problems.js';
import type { ConfigReader } from './reader.js';
import type { CommandsConfig } from './schema.js';

/** Holds a connection's `commands` block against what the router will make of it. */
export function checkCommands(
  { commonPrefixRegex, native, prefix }: CommandsConfig,
  platform: string,
  path: Path,
  reader: ConfigReader,
): void {
  const regexPath = [...path, 'commonPrefixRegex'];
  if (!commonPrefixRegex) {
    reader.warn(regexPath, "is not set, so the router takes ordinary chat for commands; set it, as in '^!'");
    return;
  }
  const isCommand = (text: string): boolean => new RegExp(commonPrefixRegex).test(text);
  if (native && !isCommand(`${prefix}help`)) {
    const message = `"${prefix}" does not match commonPrefixRegex, so the router would run no slash command`;
    reader.report([...path, 'prefix'], message);
  }
  if (platform !== 'irc' && isCommand(withQuoted('', 'help')))
    reader.warn(regexPath, 'matches "> ", so words that someone forwards would run as their command');
}
