import type { ConversationsRepliesResponse, FilesInfoResponse } from '@slack/web-api';
import type { ChatFile } from '../../../shared/connector-rich.js';
import { GatewayError, toGatewayError } from '../../../shared/errors.js';
import type { Api } from '../session/api.js';
import type { Answer } from '../session/exchange.js';
import { missingScope } from '../session/failures.js';
import { fileSchema, filesOf, postSchema } from './post.js';

const MAX_BYTES = 25 * 1024 * 1024;
const TIMEOUT_MS = 30_000;
const SCOPE = 'files:read';
const FEATURE = 'reading files';

interface Wanted {
  channel: string;
  messageId: string;
  index: number;
}

export async function fetchAttachment(
  api: Api,
  token: string,
  wanted: Wanted,
  signal: AbortSignal,
): Promise<ChatFile> {
  await api.requireScope(SCOPE, FEATURE);
  const file = await findFile(api, wanted);
  const name = file.name ?? file.id ?? '';
  const contentType = file.mimetype ?? 'application/octet-stream';
  if (!file.url_private) throw new GatewayError('not_found', `Slack no longer has the content of "${name}".`);
  if ((file.size ?? 0) > MAX_BYTES) throw new GatewayError('too_large', `"${name}" is over 25 MiB.`);

  let answer: Answer;
  try {
    const headers = { authorization: `Bearer ${token}` };
    const limits = { timeoutMs: TIMEOUT_MS, maxBytes: MAX_BYTES, signal };
    answer = await api.transport.request(file.url_private, { method: 'GET', headers, ...limits });
  } catch (error) {
    throw toGatewayError(error, 'not_connected');
  }
  const { status, body } = answer;
  // To a token that may not read the file, Slack shows its login page, or the way there.
  const isPage = answer.get('content-type')?.startsWith('text/html') && body.length !== file.size;
  if (status === 302 || status === 403 || (status === 200 && isPage)) throw missingScope(FEATURE, SCOPE);
  if (status === 200) return { name, contentType, data: body };
  throw new GatewayError(
    status === 404 ? 'not_found' : 'not_connected',
    `Slack answered HTTP ${status} for "${name}".`,
  );
}

async function findFile(
  api: Api,
  { channel, messageId, index }: Wanted,
): Promise<ReturnType<typeof filesOf>[number]> {
  // Given any message's own id, this method finds it, in a thread or not.
  const { messages = [] } = await api.call<ConversationsRepliesResponse>('conversations.replies', {
    channel,
    ts: messageId,
    oldest: messageId,
    latest: messageId,
    inclusive: true,
  });
  const message = messages.find(({ ts }) => ts === messageId);
  if (!message) throw new GatewayError('not_found', `Slack has no message ${messageId} there.`);
  const file = filesOf(postSchema.parse(message))[index];
  if (!file) throw new GatewayError('not_found', `Message ${messageId} has no attachment ${index}.`);
  if (file.url_private || !file.id) return file;
  // In a channel that is shared with another organisation, a message holds only the file's id.
  return fileSchema.parse((await api.call<FilesInfoResponse>('files.info', { file: file.id })).file);
}
