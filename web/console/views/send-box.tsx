import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiError } from '../api.js';
import { clock } from '../state/lines.js';
import type { ChannelProps } from './channel-view.js';
import { titleOf } from './sidebar.js';

interface Receipt {
  outcome: 'waiting' | 'delivered' | 'failed';
  text: string;
}

/** After these, trying again could say the same thing twice. */
const IN_DOUBT = new Set(['timeout', 'outcome_unknown', 'no_server']);

export function SendBox({ api, connection, channel }: ChannelProps): JSX.Element {
  const [text, showText] = useState(channel.draft);
  const [format, setFormat] = useState('plain');
  const [receipt, setReceipt] = useState<Receipt>();
  const isWaiting = receipt?.outcome === 'waiting';
  const setText = (next: string): void => showText((channel.draft = next));

  const send = async (): Promise<void> => {
    const { draft } = channel;
    if (isWaiting || draft.trim() === '') return;
    setText('');
    setReceipt({
      outcome: 'waiting',
      text: connection.state === 'connected' ? 'Sending…' : 'Waiting for the connection…',
    });
    try {
      const { messageIds } = await api.send(connection, { channel: channel.id, text: draft, format });
      const ids = messageIds.length > 0 ? ` as ${messageIds.join(', ')}` : '';
      setReceipt({ outcome: 'delivered', text: `Delivered at ${clock(new Date())}${ids}` });
    } catch (error) {
      const { code, message } = error as ApiError;
      const verdict = IN_DOUBT.has(code) ? 'It may or may not have gone out' : 'Not delivered';
      setReceipt({ outcome: 'failed', text: `${verdict} (${code}): ${message}` });
      setText([draft, channel.draft].filter(Boolean).join('\n'));
    }
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    void send();
  };
  const label = `Message ${titleOf(channel)}`;
  return (
    <form class="send-box" onSubmit={submit}>
      <textarea
        rows={1}
        aria-label={label}
        placeholder={label}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={(event) => {
          if (event.key === 'Enter' && !event.shiftKey && !event.isComposing) submit(event);
        }}
      />
      <select aria-label="Format" onChange={(event) => setFormat(event.currentTarget.value)}>
        <option value="plain">Plain</option>
        <option value="markdown">Markdown</option>
      </select>
      <button class="primary" aria-disabled={isWaiting}>
        Send
      </button>
      <output class={receipt?.outcome} aria-label="Receipt">
        {receipt?.text ?? `You speak as ${connection.replicas[0]?.nick || 'the bot'}. Enter sends.`}
      </output>
    </form>
  );
}
