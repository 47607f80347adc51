import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Channel } from '../state/channel.js';
import { type Connection, nameOf } from '../state/connection.js';
import type { Store } from '../state/store.js';
import { linkTo, OVERVIEW_LINK } from './route.js';

interface Props {
  store: Store;
  open: Channel | undefined;
  onChoose: () => void;
}

const MOST_SHOWN = 200;
const BY_NAME = new Intl.Collator(undefined, { numeric: true });

export function Sidebar({ store, open, onChoose }: Props): JSX.Element {
  const [search, setSearch] = useState('');
  return (
    <nav class="sidebar" aria-label="Channels">
      <a href={OVERVIEW_LINK} aria-current={open ? undefined : 'page'} onClick={onChoose}>
        <span>Overview</span>
        <Count value={store.problemCount} of="problems" />
      </a>
      <input
        type="search"
        placeholder="Find a channel"
        aria-label="Find a channel"
        onInput={(event) => setSearch(event.currentTarget.value.trim().toLowerCase())}
      />
      {store.connections.map((connection) => (
        <Channels key={nameOf(connection)} {...{ connection, search, open, onChoose }} />
      ))}
    </nav>
  );
}

function Channels(props: Omit<Props, 'store'> & { connection: Connection; search: string }): JSX.Element {
  const { connection, search, open, onChoose } = props;
  const found = connection.channels
    .filter((channel) => titleOf(channel).toLowerCase().includes(search))
    .sort((a, b) => Number(b.isJoined) - Number(a.isJoined) || BY_NAME.compare(a.name, b.name));
  const shown = found.filter((channel, index) => index < MOST_SHOWN || channel.unread > 0);
  return (
    <section>
      <h2>
        <span class={`dot ${connection.state}`} role="img" aria-label={connection.state} />
        {nameOf(connection)}
      </h2>
      {shown.map((channel) => (
        <a
          key={channel.id}
          href={linkTo(connection, channel.id)}
          aria-current={channel === open ? 'page' : undefined}
          onClick={onChoose}
        >
          <bdi>{titleOf(channel)}</bdi>
          <Count value={channel.unread} of="unread" />
        </a>
      ))}
      {found.length > shown.length && (
        <p class="muted">{found.length - shown.length} more: search for them</p>
      )}
      {found.length === 0 && <p class="muted">{search ? 'No match' : 'No channels'}</p>}
    </section>
  );
}

function Count({ value, of }: { value: number; of: 'unread' | 'problems' }): JSX.Element | null {
  if (value === 0) return null;
  return (
    <span class={`count ${of}`} role="img" aria-label={`${of}: ${value}`}>
      {value > 99 ? '99+' : value}
    </span>
  );
}

export function titleOf({ name, isDirect, isJoined }: Channel): string {
  if (isDirect) return `@${name}`;
  return isJoined && !/^[#&+!]/.test(name) ? `#${name}` : name;
}
