import { type APIOverwrite, type APIUser, ChannelType } from 'discord-api-types/v10';

/** The fields that we read, from any of Discord's many kinds of channel. */
export interface Channel {
  id: string;
  type: ChannelType;
  name?: string | null;
  guild_id?: string;
  parent_id?: string | null;
  topic?: string | null;
  flags?: number;
  permission_overwrites?: APIOverwrite[];
  /** In a forum, this is the id of the newest post. */
  last_message_id?: string | null;
  recipients?: APIUser[];
  thread_metadata?: { archived: boolean };
  /** On a thread that the bot has joined. */
  member?: unknown;
}

const THREADS = [ChannelType.AnnouncementThread, ChannelType.PublicThread, ChannelType.PrivateThread];
const TEXT_CHANNELS = [ChannelType.GuildText, ChannelType.GuildAnnouncement];
const FORUMS = [ChannelType.GuildForum, ChannelType.GuildMedia];
const VOICE_CHANNELS = [ChannelType.GuildVoice, ChannelType.GuildStageVoice];
const OBFUSCATED = 1 << 17;

export function isThread(channel: Channel): boolean {
  return THREADS.includes(channel.type);
}

export function isTextChannel(channel: Channel): boolean {
  return TEXT_CHANNELS.includes(channel.type);
}

export function isForum(channel: Channel): boolean {
  return FORUMS.includes(channel.type);
}

export function isVoice(channel: Channel): boolean {
  return VOICE_CHANNELS.includes(channel.type);
}

/** Discord sends a channel that the bot may not view with made-up contents. */
export function isHidden(channel: Channel): boolean {
  return ((channel.flags ?? 0) & OBFUSCATED) !== 0;
}
