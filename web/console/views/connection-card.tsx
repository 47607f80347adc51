import type { JSX } from 'preact';
import { type Connection, nameOf } from '../state/connection.js';
import { clock } from '../state/lines.js';
import { TrafficChart } from './traffic-chart.js';

export function ConnectionCard({ connection }: { connection: Connection }): JSX.Element | null {
  const { state, replicas, traffic } = connection;
  const [status] = replicas;
  if (!status) return null;
  const { network, nick, channels, queue, reconnects, lastConnect, lastError, missingChannels = [] } = status;
  const isUp = state === 'connected';
  return (
    <article class="card connection" aria-label={nameOf(connection)}>
      <header>
        <h2>
          {connection.platform}/<wbr />
          {connection.instance}
        </h2>
        <span class={`state ${state}`}>{state}</span>
      </header>
      <p class="muted">
        {nick ? `${nick} on ${network}` : network}
        {isUp && lastConnect && `, since ${clock(new Date(lastConnect))}`}
      </p>
      <dl>
        {Object.entries({ Channels: channels, Queue: queue, Reconnects: reconnects }).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value.toLocaleString()}</dd>
          </div>
        ))}
      </dl>
      <TrafficChart buckets={traffic.recent()} />
      {state === 'gone' && <p class="note bad">No gateway answers for this connection any more.</p>}
      {connection.runsTwice && (
        <p class="note bad">More than one gateway runs it, so each message is handled more than once.</p>
      )}
      {lastError && (
        <p class={isUp ? 'note' : 'note bad'}>
          <b>Last error</b> <bdi>{lastError}</bdi>
        </p>
      )}
      {missingChannels.length > 0 && (
        <p class="note warning">
          <b>Missing channels</b> <bdi>{missingChannels.join(', ')}</bdi>
        </p>
      )}
      <ul class="gateways muted" aria-label="Gateways">
        {replicas.map(({ gateway, state: own }) => (
          <li key={gateway.id}>
            Gateway {gateway.version} on {gateway.host}
            {replicas.length > 1 && `: ${own}`}
          </li>
        ))}
      </ul>
    </article>
  );
}
