import type { FilesGetUploadURLExternalResponse, FilesInfoResponse } from '@slack/web-api';
import type { ChatFile } from '../../../shared/connector-rich.js';
import { pause } from '../../../shared/deadline.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import type { Api } from '../session/api.js';
import { cleanText } from './text.js';

const UPLOAD_TIMEOUT_MS = 120_000;
/** Slack makes the message a moment after it has taken the files. */
const SHARE_WAITS_MS = [0, 250, 500, 1000, 2000];

type Shares = Record<string, Record<string, { ts?: string }[] | undefined> | undefined>;

/** Gives Slack the bytes, and returns the file's id. Nobody sees it yet, so a failure may be retried. */
export async function upload(api: Api, { name, data }: ChatFile): Promise<string> {
  const { upload_url = '', file_id = '' } = await api.call<FilesGetUploadURLExternalResponse>(
    'files.getUploadURLExternal',
    { filename: cleanText(name), length: data.length },
  );
  const request = {
    headers: { 'content-type': 'application/octet-stream' },
    body: data,
    timeoutMs: UPLOAD_TIMEOUT_MS,
  };
  const { ok, status } = await api.transport
    .request(upload_url, { method: 'POST', ...request })
    .catch((error: unknown) => {
      if (error instanceof GatewayError) throw error;
      throw new GatewayError(
        'not_connected',
        `The upload of "${name}" to Slack failed: ${describeError(error)}.`,
      );
    });
  if (ok) return file_id;
  const code = status >= 500 || status === 429 ? 'not_connected' : 'forbidden';
  throw new GatewayError(code, `Slack answered the upload of "${name}" with HTTP ${status}.`);
}

/** The id of the message that shows a file, if Slack will tell. Waiting for it keeps the next post behind it. */
export async function messageShowing(api: Api, fileId: string, channel: string): Promise<string | undefined> {
  for (const waitMs of SHARE_WAITS_MS) {
    await pause(waitMs, api.closing);
    const answer = await api.call<FilesInfoResponse>('files.info', { file: fileId }).catch(() => undefined);
    if (!answer) break;
    const shares = (answer.file?.shares ?? {}) as Shares;
    const ts = (shares.public?.[channel] ?? shares.private?.[channel])?.[0]?.ts;
    if (ts) return ts;
  }
  return undefined;
}
