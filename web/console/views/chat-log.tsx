import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { clock, type Line } from '../state/lines.js';

const NEAR_THE_END_PX = 40;

/** Follows the newest line, unless the reader has scrolled up. */
export function ChatLog({ lines }: { lines: Line[] }): JSX.Element {
  const log = useRef<HTMLDivElement>(null);
  const lastTop = useRef(0);
  const [isFollowing, setFollowing] = useState(true);

  useLayoutEffect(() => {
    if (!isFollowing || !log.current) return;
    log.current.scrollTop = log.current.scrollHeight;
    lastTop.current = log.current.scrollTop;
  }, [isFollowing, lines[0], lines.at(-1), log.current?.clientHeight]);

  const noteScroll = ({ scrollTop, scrollHeight, clientHeight }: HTMLElement): void => {
    if (scrollHeight - scrollTop - clientHeight < NEAR_THE_END_PX) setFollowing(true);
    else if (scrollTop < lastTop.current) setFollowing(false);
    lastTop.current = scrollTop;
  };
  return (
    <div class="chat">
      <div
        class="log"
        ref={log}
        role="log"
        aria-label="Chat"
        tabIndex={0}
        onScroll={(event) => noteScroll(event.currentTarget)}
      >
        {lines.length === 0 && <p class="empty">Nothing has been said here since this page was opened.</p>}
        {lines.map((line) => (
          <Row key={line.id} line={line} />
        ))}
      </div>
      {!isFollowing && <button onClick={() => setFollowing(true)}>Go to the newest</button>}
    </div>
  );
}

function Row({ line }: { line: Line }): JSX.Element {
  const { kind, time, nick, text, tags = [], isAction } = line;
  const isSpoken = kind === 'heard' || kind === 'sent';
  return useMemo(
    () => (
      <div class={`line ${kind}`} data-action={isAction}>
        <time>{clock(time)}</time>
        <bdi class="nick" style={{ '--hue': hueOf(nick) }}>
          {isSpoken && nick}
        </bdi>
        <span class="words">
          {!isSpoken && nick && <bdi class="actor">{nick}</bdi>} <bdi class="text">{text}</bdi>
          {tags.map((tag) => (
            <bdi class="tag">{tag}</bdi>
          ))}
        </span>
      </div>
    ),
    [line],
  );
}

function hueOf(nick: unknown): number {
  return Array.from(String(nick)).reduce((hue, letter) => (hue * 31 + letter.charCodeAt(0) * 47) % 360, 0);
}
