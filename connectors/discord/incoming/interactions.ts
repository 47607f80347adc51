import {
  type APIChatInputApplicationCommandInteraction as CommandUse,
  type APIInteraction,
  type APIMessageComponentInteraction as Click,
  ApplicationCommandType,
  InteractionType,
} from 'discord-api-types/v10';
import type { ConnectorContext, IncomingMessage, Origin } from '../../../shared/connector.js';
import { describeError } from '../../../shared/errors.js';
import type { RecentSpeakers } from '../../../shared/recent-speakers.js';
import type { People } from '../members/person.js';
import type { Answers } from '../outgoing/answers.js';
import type { Commands, TypedCommand } from '../outgoing/commands.js';
import { commandOfButton } from '../outgoing/rich.js';
import type { Channels } from '../session/channels.js';
import { grants } from '../session/permissions.js';
import type { MessageReader, Place } from './reader.js';

interface InteractionParts {
  context: ConnectorContext;
  reader: MessageReader;
  channels: Channels;
  people: People;
  speakers: RecentSpeakers;
  commands: Pick<Commands, 'typed'>;
  answers: Pick<Answers, 'has' | 'begin' | 'decline'>;
}

/** Passes on slash commands and clicks as the text that the person would have typed. */
export class Interactions {
  constructor(private readonly parts: InteractionParts) {}

  /** Any that is not ours is left unanswered, since another program on the same token may be its owner. */
  take(interaction: APIInteraction): void {
    const { context, answers } = this.parts;
    if (context.visiting || answers.has(interaction.id)) return;
    if (interaction.type === InteractionType.MessageComponent) this.onClick(interaction);
    else if (isSlashCommand(interaction) && context.commands?.native)
      this.onCommand(interaction, context.commands.prefix);
  }

  private onClick(click: Click): void {
    const text = commandOfButton(click.data.custom_id);
    if (text === undefined || !this.parts.reader.isOurs(click.message)) return;
    const origin = this.admit(click);
    if (!origin) return;
    const { trace } = this.parts.answers.begin(click, origin);
    this.passOn(click, {
      ...origin,
      text,
      trace,
      interaction: { kind: 'button', messageId: click.message.id },
    });
  }

  private onCommand(use: CommandUse, prefix: string): void {
    const { context, reader, commands, answers } = this.parts;
    const origin = this.admit(use);
    if (!origin) return;
    const answer = answers.begin(use, origin);
    const passOn = ({ name, line }: TypedCommand): void => {
      const text = reader.withNames(
        prefix + line,
        placeOf(use),
        Object.values(use.data.resolved?.users ?? {}),
      );
      answer.typed = text;
      this.passOn(use, { ...origin, text, trace: answer.trace, interaction: { kind: 'command', name } });
    };
    const typed = commands.typed(use.data);
    if (!(typed instanceof Promise)) {
      passOn(typed);
      return;
    }
    typed.then(passOn).catch((error: unknown) => {
      context.dropped('unknown_command');
      context.log.warn(`Could not read the slash command /${use.data.name}: ${describeError(error)}`);
    });
  }

  /** Where it comes from, unless the bot does not listen to that person or in that place. */
  private admit(interaction: CommandUse | Click): Origin | undefined {
    const { context, reader, channels, people, answers } = this.parts;
    const { member, user = member?.user, guild_id: guildId, app_permissions: permissions } = interaction;
    if (!user) throw new Error('The interaction names no user');
    const known = channels.get(interaction.channel.id);
    const origin = reader.origin(
      placeOf(interaction),
      people.meet(user, member?.nick),
      known ?? interaction.channel,
    );
    // Discord offers an app's commands even in channels that its bot is kept out of.
    const isKeptOut =
      guildId && !(known ? channels.canView(known) : grants(BigInt(permissions), 'View Channel'));
    if (!isKeptOut && context.accepts?.(origin) !== false) return origin;
    answers.decline(interaction);
    return undefined;
  }

  private passOn(interaction: APIInteraction, message: Omit<IncomingMessage, 'rawEvent'>): void {
    const rawEvent: Partial<APIInteraction> = { ...interaction };
    delete rawEvent.token;
    this.parts.speakers.spoke(message.nick, message.ident);
    this.parts.context.message({ ...message, rawEvent });
  }
}

function isSlashCommand(interaction: APIInteraction): interaction is CommandUse {
  return (
    interaction.type === InteractionType.ApplicationCommand &&
    interaction.data.type === ApplicationCommandType.ChatInput
  );
}

function placeOf({ channel, guild_id }: CommandUse | Click): Place {
  return { channel_id: channel.id, guild_id };
}
