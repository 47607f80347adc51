import type { Logger } from '../../shared/connector.js';
import type { SlashCommand } from '../../shared/connector-rich.js';
import { helpEntrySchema, helpSchema } from '../../shared/wire-help.js';
import type { Payload } from '../bus/payload.js';

const MOST_MODULES = 500;
const MOST_COMMANDS = 500;
const MOST_PARAMS = 50;
/** Longer than any menu shows. */
const MOST_CHARACTERS = 300;
const HALF_A_CHARACTER = /[\ud800-\udbff]$/;

/** The commands that modules have described, by module. */
export class HelpList {
  /** Until a module has spoken, an empty list may only mean that none is running yet. */
  hasHeard = false;
  private readonly modules = new Map<string, SlashCommand[]>();
  private readonly warned = new Set<string>();

  constructor(private readonly log: Logger) {}

  /** Sorted, so that the order in which modules answer makes no difference. Of two alike, one stands. */
  get commands(): SlashCommand[] {
    const byName = new Map<string, SlashCommand>();
    for (const from of [...this.modules.keys()].sort())
      for (const command of this.modules.get(from) ?? [])
        if (!byName.has(command.name)) byName.set(command.name, command);
    return [...byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** One malformed entry does not cost a module its other commands. */
  update(payload: Payload | undefined): void {
    const from = helpSchema.shape.from.safeParse(payload?.from).data;
    if (from === undefined || !Array.isArray(payload?.help)) {
      this.warnOnce('A help.update without "from" and a "help" list was passed over');
    } else if (this.modules.size >= MOST_MODULES && !this.modules.has(from)) {
      this.warnOnce(`More than ${MOST_MODULES} modules have help, and the rest get no slash commands`);
    } else {
      const commands = payload.help.slice(0, MOST_COMMANDS).flatMap(toCommand);
      const leftOut = payload.help.length - commands.length;
      if (leftOut > 0)
        this.warnOnce(
          `${leftOut} entries in the help of "${from}" are malformed or too many, and were left out`,
        );
      this.modules.set(from, commands);
      this.hasHeard = true;
    }
  }

  remove(payload: Payload | undefined): void {
    if (typeof payload?.from === 'string') this.modules.delete(payload.from);
  }

  private warnOnce(warning: string): void {
    if (this.warned.has(warning) || this.warned.size >= MOST_MODULES) return;
    this.warned.add(warning);
    this.log.warn(warning);
  }
}

function toCommand(entry: unknown): SlashCommand[] {
  const params = (entry as Payload | null)?.params;
  if (Array.isArray(params)) params.splice(MOST_PARAMS);
  const help = helpEntrySchema.safeParse(entry).data;
  const name = help?.command.trim();
  if (!help || !name || name.length > MOST_CHARACTERS) return [];
  const short = (text: string | null | undefined): string =>
    (text ?? '').slice(0, MOST_CHARACTERS).replace(HALF_A_CHARACTER, '');
  const toParam = (each: NonNullable<typeof help.params>[number]): SlashCommand['params'][number] => ({
    name: short(each.param),
    description: short(each.descr),
    required: each.required ?? false,
  });
  return [{ name, description: short(help.descr), params: (help.params ?? []).map(toParam) }];
}
