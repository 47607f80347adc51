import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Api } from '../api.js';
import type { Channel } from '../state/channel.js';
import { type Connection, nameOf } from '../state/connection.js';
import { heardLine } from '../state/lines.js';
import type { Store } from '../state/store.js';
import { ChatLog } from './chat-log.js';
import { MemberList } from './member-list.js';
import { SendBox } from './send-box.js';
import { titleOf } from './sidebar.js';

export interface ChannelProps {
  api: Api;
  connection: Connection;
  channel: Channel;
}

export function ChannelView({ store, ...props }: ChannelProps & { store: Store }): JSX.Element {
  const { api, connection, channel } = props;
  const [areMembersOpen, setMembersOpen] = useState(false);
  const hasMembers = !channel.isDirect && connection.actions.includes('list-users-in-channel');
  const hasHistory = connection.state === 'connected' && connection.actions.includes('get-history');

  useEffect(() => {
    if (!hasHistory || channel.hasAskedForHistory) return;
    channel.hasAskedForHistory = true;
    api.act(connection, 'get-history', { channel: channel.id }).then(
      ({ messages }) => {
        channel.addHistory(messages.map(heardLine));
        store.changed();
      },
      // Many networks keep none. The log then begins with what is said from now on.
      () => undefined,
    );
  }, [hasHistory]);

  return (
    <div class="channel" data-members-open={areMembersOpen}>
      <header>
        <h1>
          <bdi>{titleOf(channel)}</bdi>
        </h1>
        <span class="muted">{nameOf(connection)}</span>
        {connection.state !== 'connected' && (
          <span class={`state ${connection.state}`}>{connection.state}</span>
        )}
        {hasMembers && (
          <button aria-expanded={areMembersOpen} onClick={() => setMembersOpen(!areMembersOpen)}>
            Members
          </button>
        )}
      </header>
      <ChatLog lines={channel.lines} />
      <SendBox {...props} />
      {hasMembers && <MemberList {...props} />}
    </div>
  );
}
