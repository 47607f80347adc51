import { RequestMethod } from '@discordjs/rest';
import {
  ApplicationCommandOptionType as OptionType,
  ApplicationCommandType,
  ApplicationIntegrationType,
  InteractionContextType,
  RESTJSONErrorCodes as Code,
  Routes,
} from 'discord-api-types/v10';
import type { Logger } from '../../../shared/connector.js';
import type { SlashCommand } from '../../../shared/connector-rich.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import type { People } from '../members/person.js';
import type { DiscordApi } from '../session/api.js';
import { isRefusal } from '../session/failures.js';
import { buildMenu, flagOf, type Menu, type MenuItem, type Wording } from './command-menu.js';

/** A command, a subcommand or a parameter, as the person filled it in. */
interface Picked {
  name: string;
  type: number;
  value?: string | number | boolean;
  options?: Picked[];
}

export interface TypedCommand {
  /** As the module's help has it. */
  name: string;
  /** The name and the values, without a prefix. */
  line: string;
}

const SLASH: number = ApplicationCommandType.ChatInput;
const SUBCOMMAND: number = OptionType.Subcommand;
/** Offered where the bot itself is, and not wherever a person who has added the app to their account goes. */
const WHERE = {
  integration_types: [ApplicationIntegrationType.GuildInstall],
  contexts: [InteractionContextType.Guild, InteractionContextType.BotDM],
};
const WRITE_PATIENCE_MS = 30_000;

/** Keeps Discord's menu equal to the modules' commands, and writes a pick from it as text. */
export class Commands {
  private menu: Menu | undefined;
  private lastWarning = '';
  private readonly writes = new FreshRequests<void>();
  private readonly reads = new FreshRequests<MenuItem[]>();

  constructor(
    private readonly api: DiscordApi,
    private readonly people: Pick<People, 'applicationId'>,
    private readonly log: Logger,
  ) {}

  set(commands: readonly SlashCommand[]): Promise<void> {
    this.menu = buildMenu(commands);
    const warning = this.menu.changes.join('; ');
    if (warning && warning !== this.lastWarning) this.log.warn(`In Discord's menu of commands, ${warning}`);
    this.lastWarning = warning;
    return this.writes.get('', () => this.register(this.menu?.items ?? []));
  }

  /** It waits only if the modules have not yet described the command, and its values need putting in order. */
  typed(picked: Picked): TypedCommand | Promise<TypedCommand> {
    const subcommand = picked.options?.find(({ type }) => type === SUBCOMMAND);
    const path = subcommand ? `${picked.name} ${subcommand.name}` : picked.name;
    const values = (subcommand ?? picked).options ?? [];
    const wording = this.menu?.wordings.get(path);
    if (wording && values.every(({ name }) => wording.params.some(({ option }) => option === name)))
      return write(wording, values);
    if (values.length < 2) return write(guessWording(path, values), values);

    return this.fetchRegistered().then((items) => {
      const command = items.find(({ name, type }) => name === picked.name && type === SLASH);
      const { options = [] } =
        command?.options?.find(({ name }) => name === subcommand?.name) ?? command ?? {};
      if (!values.every((value) => options.some(({ name }) => name === value.name)))
        throw new Error('it is no longer in the menu');
      return write(guessWording(path, options), values);
    });
  }

  private fetchRegistered(): Promise<MenuItem[]> {
    return this.reads.get('', () => this.api.get(Routes.applicationCommands(this.people.applicationId)));
  }

  private async register(items: MenuItem[], isRetry = false): Promise<void> {
    const registered = await this.fetchRegistered();
    if (outline(registered.filter(({ type }) => type === SLASH)) === outline(items)) return;
    // The write replaces every kind of command, so those of the app's context menus are written back.
    const body = [
      ...items.map((item) => ({ ...item, type: SLASH, ...WHERE })),
      ...registered.filter(({ type }) => type !== SLASH),
    ];
    try {
      const route = Routes.applicationCommands(this.people.applicationId);
      await this.api.request(RequestMethod.Put, route, { body, patienceMs: WRITE_PATIENCE_MS });
    } catch (error) {
      if (isRetry || !isRefusal(error, Code.InvalidFormBodyOrContentType)) throw error;
      const refused = items.filter((_, index) => error.invalidKeys.includes(String(index)));
      if (refused.length === 0) throw error;
      this.log.warn(
        `Left out of Discord's menu: /${refused.map(({ name }) => name).join(', /')}. ${error.message}`,
      );
      await this.register(
        items.filter((item) => !refused.includes(item)),
        true,
      );
    }
  }
}

function guessWording(name: string, options: readonly { name: string }[]): Wording {
  return { name, params: options.map((option) => ({ option: option.name, flag: flagOf(option.name) })) };
}

function write({ name, params }: Wording, values: readonly Picked[]): TypedCommand {
  const words = params.flatMap(({ option, flag }) => {
    const value = values.find((each) => each.name === option)?.value;
    if (value === undefined || (flag && value === false)) return [];
    if (!flag) return [String(value)];
    return value === true ? [flag] : [flag, String(value)];
  });
  return { name, line: [name, ...words].join(' ') };
}

/** The same for two menus that look the same. Discord adds fields of its own, and leaves out empty ones. */
function outline(items: readonly MenuItem[]): string {
  const shape = ({ name, description, options = [] }: MenuItem): unknown[] => [
    name,
    description,
    options.map((option) => [option.type, option.required ?? false, ...shape(option)]),
  ];
  return items
    .map((item) => JSON.stringify(shape(item)))
    .sort()
    .join();
}
