import type { APIEmbed, APIMessage } from 'discord-api-types/v10';

/** How the ids in a text are shown, each with its sign. An id that has no name stays as it came. */
interface Names {
  user(id: string, opensText: boolean): string | undefined;
  role(id: string): string | undefined;
  channel(id: string): string | undefined;
}

/** The fields that we read, from any of the kinds of component. */
interface Component {
  type?: number;
  content?: string;
  components?: Component[];
  items?: Component[];
  media?: { url: string };
  file?: { url: string };
}

type MessageBody = Partial<Pick<APIMessage, 'content' | 'embeds' | 'sticker_items' | 'poll'>> & {
  components?: Component[];
};

/** Code and escapes come first, because Discord shows what is in them as it was typed. */
const MARKUP =
  /```[^]*?```|`[^`]+`|\\[^]|<(@[!&]?|#)(\d+)>|<a?(:\w+:)\d+>|<(\/[^:<>]{1,100}):\d+>|<t:(-?\d{1,12})(?::[a-zA-Z])?>/g;

export function showIds(content: string, names: Names): string {
  return content.replace(MARKUP, (typed, ...found: unknown[]) => {
    const [sigil, id = '', emoji, command, seconds] = found as (string | undefined)[];
    if (seconds) return new Date(Number(seconds) * 1000).toISOString();
    if (!sigil) return emoji ?? command ?? typed;
    if (sigil === '#') return names.channel(id) ?? typed;
    if (sigil === '@&') return names.role(id) ?? typed;
    return names.user(id, found[5] === content.search(/\S/)) ?? typed;
  });
}

/** What follows an opening mention of the bot; `undefined` if the text does not open with one. */
export function afterBotMention(content: string, isBot: (id: string) => boolean): string | undefined {
  const [mention, id] = /^\s*<@[!&]?(\d+)>[:,]?\s*/.exec(content) ?? [];
  return mention && id && isBot(id) ? content.slice(mention.length) : undefined;
}

/**
 * What was typed or, failing that, the words of the message's components, embeds, stickers or poll. Beside typed
 * text, only a bot can have embeds of its own making: a person's are previews of somebody else's pages.
 */
export function wordsOf(body: MessageBody, mayBeFromBot: boolean): string {
  const { content = '', components = [], embeds = [], sticker_items: stickers = [], poll } = body;
  if (content && !(mayBeFromBot && embeds.length > 0)) return content;
  const isOwnWork = ({ type = 'rich', url }: { type?: string; url?: string }): boolean =>
    type === 'rich' && !(url && content.includes(url));
  const lines = content
    ? [content, ...embeds.filter(isOwnWork).flatMap(embedLines)]
    : [
        ...components.flatMap(componentLines),
        ...embeds.flatMap(embedLines),
        ...stickers.map(({ name }) => `:${name}:`),
        ...(poll ? [poll.question.text, ...poll.answers.map((answer) => answer.poll_media.text)] : []),
      ];
  return lines.filter(Boolean).join('\n');
}

function componentLines(component: Component): (string | undefined)[] {
  const { content, media, file, components = [], items = [] } = component;
  return [content, (media ?? file)?.url, ...[...components, ...items].flatMap(componentLines)];
}

function embedLines(embed: APIEmbed): (string | undefined)[] {
  const { author, title, description, fields = [], footer, url, image } = embed;
  return [
    author?.name,
    title,
    description,
    ...fields.map(({ name, value }) => `${name}: ${value}`),
    footer?.text,
    url ?? image?.url,
  ];
}
