// The public entry `chat-gateway/connector`.
export type * from './connector.js';
export type * from './connector-doctor.js';
export type * from './connector-history.js';
export type * from './connector-rich.js';
export { type ErrorCode, GatewayError } from './errors.js';
export { stripIrcCodes } from './text/irc-codes.js';
export { type Markup, renderMarkdown, type Span } from './text/markdown.js';
export { type SplitRules, splitText } from './text/split.js';
