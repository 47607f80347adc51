import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Api } from '../api.js';
import { nameOf } from '../state/connection.js';
import { Feed } from '../state/feed.js';
import { type Link, Store } from '../state/store.js';
import { ChannelView } from './channel-view.js';
import { Overview } from './overview.js';
import { usePlace } from './route.js';
import { Sidebar } from './sidebar.js';

interface Props {
  token: string;
  onSignOut: (wasRefused: boolean) => void;
}

export function App({ token, onSignOut }: Props): JSX.Element {
  const [, setDrawings] = useState(0);
  const [store] = useState(() => new Store(() => setDrawings((count) => count + 1)));
  const [api] = useState(() => new Api(token, () => onSignOut(true)));
  useEffect(() => {
    const feed = new Feed(api, store);
    return () => feed.stop();
  }, []);

  const [isMenuOpen, setMenuOpen] = useState(false);
  const main = useRef<HTMLElement>(null);
  const place = usePlace();
  const connection = place && store.connections.find((each) => nameOf(each) === nameOf(place));
  const channel = place && connection?.channel(place.channel);
  if (channel) channel.unread = 0;
  useEffect(() => {
    document.title = channel ? `${channel.name} · chat-gateway` : 'chat-gateway';
  }, [channel?.name]);

  const showMain = (): void => {
    setMenuOpen(false);
    // On a phone the menu hides it until the page has been drawn again.
    requestAnimationFrame(() => main.current?.focus());
  };
  const trouble = describeTrouble(store.link);
  return (
    <div class="frame" data-menu-open={isMenuOpen} data-link={store.link.state}>
      <button class="skip" onClick={showMain}>
        Skip to the content
      </button>
      <header class="top">
        <button class="menu" aria-expanded={isMenuOpen} onClick={() => setMenuOpen(!isMenuOpen)}>
          Menu
        </button>
        <span class="brand">
          <img src="console/icon.svg" alt="" /> chat-gateway
        </span>
        <span class={`state ${trouble ? 'failed' : store.link.state}`}>
          {trouble ? 'offline' : store.link.state}
        </span>
        <button class="quiet" onClick={() => onSignOut(false)}>
          Sign out
        </button>
      </header>
      <div class="banner" role="alert">
        {trouble}
      </div>
      <Sidebar store={store} open={channel} onChoose={showMain} />
      <main ref={main} tabIndex={-1}>
        {connection && channel ? (
          <ChannelView key={`${nameOf(connection)} ${channel.id}`} {...{ api, store, connection, channel }} />
        ) : (
          <Overview store={store} />
        )}
      </main>
    </div>
  );
}

function describeTrouble(link: Link): string | undefined {
  const meanwhile = 'What you see may be out of date. Trying again…';
  if (link.state === 'no_server') return `The web server does not answer. ${meanwhile}`;
  if (link.state === 'no_nats') return `The web server has lost NATS. ${meanwhile}`;
  return link.state === 'refused' ? `${link.reason} ${meanwhile}` : undefined;
}
