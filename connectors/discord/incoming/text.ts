import type { APIEmbed, APIMessage } from 'discord.js';

/** Names for the ids in a text. An id that has none stays as it came. */
export interface Names {
  user(id: string): string | undefined;
  role(id: string): string | undefined;
  channel(id: string): string | undefined;
}

type MessageBody = Pick<APIMessage, 'content'> &
  Partial<Pick<APIMessage, 'embeds' | 'sticker_items' | 'poll'>>;

/** Code and escapes come first, because Discord shows what is in them as it was typed. */
const MARKUP =
  /```[^]*?```|`[^`]+`|\\[^]|<(@[!&]?|#)(\d+)>|<a?(:\w+:)\d+>|<(\/[^:<>]{1,100}):\d+>|<t:(-?\d{1,12})(?::[a-zA-Z])?>/g;

export function showIds(content: string, names: Names): string {
  return content.replace(MARKUP, (typed, ...groups: (string | undefined)[]) => {
    const [sigil, id = '', emoji, command, seconds] = groups;
    if (seconds) return new Date(Number(seconds) * 1000).toISOString();
    if (!sigil) return emoji ?? command ?? typed;
    const name = sigil === '#' ? names.channel(id) : sigil === '@&' ? names.role(id) : names.user(id);
    return name === undefined ? typed : sigil.charAt(0) + name;
  });
}

/** What follows an opening mention of the bot; `undefined` if the text does not open with one. */
export function afterBotMention(content: string, isBot: (id: string) => boolean): string | undefined {
  const [mention, id] = /^\s*<@[!&]?(\d+)>[:,]?\s*/.exec(content) ?? [];
  return mention && id && isBot(id) ? content.slice(mention.length) : undefined;
}

/** What was typed or, failing that, the words of the message's embeds, stickers or poll. */
export function wordsOf({ content, embeds = [], sticker_items: stickers = [], poll }: MessageBody): string {
  if (content) return content;
  const lines = [
    ...embeds.flatMap(embedLines),
    ...stickers.map(({ name }) => `:${name}:`),
    ...(poll ? [poll.question.text, ...poll.answers.map((answer) => answer.poll_media.text)] : []),
  ];
  return lines.filter(Boolean).join('\n');
}

function embedLines({
  title,
  description,
  fields = [],
  footer,
  url,
  image,
}: APIEmbed): (string | undefined)[] {
  return [
    title,
    description,
    ...fields.map(({ name, value }) => `${name}: ${value}`),
    footer?.text,
    url ?? image?.url,
  ];
}
