import type { JSX } from 'preact';
import { nameOf } from '../state/connection.js';
import { clock } from '../state/lines.js';
import type { Problem, Store } from '../state/store.js';
import { ConnectionCard } from './connection-card.js';
import { titleOf } from './sidebar.js';

export function Overview({ store }: { store: Store }): JSX.Element {
  const { connections, problems, problemCount, hasListed } = store;
  const up = connections.filter(({ state }) => state === 'connected').length;
  return (
    <div class="overview">
      <header>
        <h1>Connections</h1>
        {connections.length > 0 && (
          <span class="muted">
            {up} of {connections.length} connected
          </span>
        )}
      </header>
      {connections.length === 0 && (
        <p class="card empty">
          {hasListed ? 'NATS is up, but no gateway on it has a connection.' : 'Looking for gateways…'}
        </p>
      )}
      <div class="cards">
        {connections.map((connection) => (
          <ConnectionCard key={nameOf(connection)} connection={connection} />
        ))}
      </div>

      <section aria-labelledby="problems">
        <header>
          <h2 id="problems">Failed deliveries and gaps</h2>
          {problemCount > problems.length && (
            <span class="muted">
              the last {problems.length} of {problemCount}
            </span>
          )}
        </header>
        {problems.length === 0 ? (
          <p class="card empty">None since this page was opened.</p>
        ) : (
          <ol class="card problem-list">
            {problems.map((problem) => (
              <ProblemRow key={problem.line.id} {...problem} />
            ))}
          </ol>
        )}
      </section>
    </div>
  );
}

function ProblemRow({ kind, line, connection, channel, words }: Problem): JSX.Element {
  const known = channel === undefined ? undefined : connection.find(channel);
  return (
    <li>
      <time>{clock(line.time)}</time>
      <span class={`tag ${kind}`}>{kind}</span>
      <span class="where">
        {nameOf(connection)} <bdi>{known ? titleOf(known) : channel}</bdi>
      </span>
      <span class="text">
        <bdi>{line.text}</bdi>
        {words && <q class="muted">{words}</q>}
      </span>
    </li>
  );
}
