import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { ActionReply, ChannelUser } from '../../../shared/client/index.js';
import type { ApiError } from '../api.js';
import type { ChannelProps } from './channel-view.js';

type Members = Partial<ActionReply<'list-users-in-channel'>> & { error?: string };

const MOST_SHOWN = 200;
const CHECK_MS = 1000;
/** Asking costs the chat network more the larger the channel is, so a large one is asked about less often. */
const REST_MS_PER_MEMBER = 10;
/** On IRC, each time uses up some of what the bot may send. */
const LEAST_REST_MS = 5000;
const REST_AFTER_ERROR_MS = 10_000;
/** Off IRC, no event says that someone has become an admin or ceased to be one. */
const RELIST_MS = 60_000;
const BY_NAME = new Intl.Collator(undefined, { numeric: true });

export function MemberList(props: ChannelProps): JSX.Element {
  const { users, warning, error } = useMembers(props);
  const [search, setSearch] = useState('');
  const groups = useMemo(() => {
    const found = (users ?? []).filter(({ nick }) => nick.toLowerCase().includes(search));
    return Object.entries({
      Admins: found.filter(({ isChannelAdmin }) => isChannelAdmin),
      Members: found.filter(({ isChannelAdmin }) => !isChannelAdmin),
    }).map(([title, group]) => group.length > 0 && <Group key={title} title={title} users={group} />);
  }, [users, search]);
  return (
    <aside class="members" aria-label="Members">
      <input
        type="search"
        placeholder="Find a member"
        aria-label="Find a member"
        onInput={(event) => setSearch(event.currentTarget.value.trim().toLowerCase())}
      />
      {error && <p class="note bad">{error}</p>}
      {warning && <p class="note warning">{warning}</p>}
      {!users && !error && <p class="muted">Loading…</p>}
      {groups}
    </aside>
  );
}

function Group({ title, users }: { title: string; users: ChannelUser[] }): JSX.Element {
  return (
    <section aria-label={title}>
      <h2>
        {title} · {users.length.toLocaleString()}
      </h2>
      <ul>
        {users.slice(0, MOST_SHOWN).map(({ nick, ident, hostname, modes }) => (
          <li title={`${ident}@${hostname}`}>
            <bdi>{nick}</bdi> {modes.length > 0 && <span class="tag">+{modes.join('')}</span>}
          </li>
        ))}
      </ul>
      {users.length > MOST_SHOWN && (
        <p class="muted">{(users.length - MOST_SHOWN).toLocaleString()} more: search for them</p>
      )}
    </section>
  );
}

/** Asks when the channel is opened, after people came, went or changed rank, after a reconnect, and now and then. */
function useMembers({ api, connection, channel }: ChannelProps): Members {
  const [members, setMembers] = useState<Members>({});
  useEffect(() => {
    let listedAt: string | undefined;
    let restUntil = 0;
    const refresh = async (): Promise<void> => {
      const period = Math.floor(Date.now() / RELIST_MS);
      const moment = [
        period,
        channel.memberChanges,
        connection.state,
        connection.replicas[0]?.lastConnect,
      ].join();
      if (moment === listedAt || Date.now() < restUntil) return;
      restUntil = Infinity;
      try {
        const list = await api.act(connection, 'list-users-in-channel', { channel: channel.id });
        list.users.sort((a, b) => BY_NAME.compare(a.nick, b.nick));
        setMembers(list);
        listedAt = moment;
        restUntil = Date.now() + Math.max(LEAST_REST_MS, list.count * REST_MS_PER_MEMBER);
      } catch (error) {
        const { code, message } = error as ApiError;
        setMembers({ error: message });
        // A refusal stands until something changes. A large list that is still loading comes by itself.
        listedAt = code === 'not_found' || code === 'forbidden' ? moment : undefined;
        restUntil = Date.now() + REST_AFTER_ERROR_MS;
      }
    };
    void refresh();
    const timer = setInterval(() => void refresh(), CHECK_MS);
    return () => clearInterval(timer);
  }, []);
  return members;
}
