// The part of the connector interface for commands, and for sends that are more than text.

export interface RichContent {
  buttons?: readonly Button[];
  card?: Card;
  files?: readonly ChatFile[];
  /** The nick or user id of the only person who may see it. It must never be posted in public. */
  visibleTo?: string;
  as?: Persona;
}

export type Feature = keyof RichContent;

/** A click says `command`, which has 90 bytes at most, as the clicker. Every URL here is http or https. */
export type Button = { label: string; command: string } | { label: string; url: string };

/** Its text is plain, whatever the message's `format`. */
export interface Card {
  title?: string;
  url?: string;
  text?: string;
  /** As `#rrggbb`. */
  color?: string;
  fields?: readonly { name: string; value: string }[];
  imageUrl?: string;
  footer?: string;
}

export interface ChatFile {
  name: string;
  contentType: string;
  data: Uint8Array;
}

export interface Persona {
  name: string;
  iconUrl?: string;
}

/** A module's command as its help gives it. All of it is free text, such as `admin join` or `--limit N`. */
export interface SlashCommand {
  name: string;
  description: string;
  params: readonly { name: string; description: string; required: boolean }[];
}
