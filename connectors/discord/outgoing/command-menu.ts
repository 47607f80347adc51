// Turns the modules' commands, which are free text, into a menu that Discord accepts.
import { ApplicationCommandOptionType as OptionType } from 'discord-api-types/v10';
import type { SlashCommand } from '../../../shared/connector-rich.js';
import { printable } from './render.js';

/** A command, a subcommand or a parameter, as Discord has it. */
export interface MenuItem {
  name: string;
  description: string;
  type?: number;
  required?: boolean;
  options?: MenuItem[];
}

/** How to write a pick as text. A parameter's `flag`, such as `--limit`, goes before its value. */
export interface Wording {
  name: string;
  params: { option: string; flag: string | undefined }[];
}

export interface Menu {
  items: MenuItem[];
  /** By what the person picks, such as `admin join`. */
  wordings: Map<string, Wording>;
  /** A phrase for each command that was renamed or left out. */
  changes: string[];
}

const MOST_COMMANDS = 100;
const MOST_OPTIONS = 25;
const MOST_CHARACTERS = 8000;
const NAME_LENGTH = 32;
const DESCRIPTION_LENGTH = 100;
const NOT_IN_A_NAME = /[^-_\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]+/gu;
const FLAG = /^[[<(]?(--?\p{L}[-\p{L}\p{N}]*)(.*)$/su;

export function buildMenu(commands: readonly SlashCommand[]): Menu {
  const menu: Menu = { items: [], wordings: new Map(), changes: [] };
  // Modules answer in any order, and the same commands must always give the same menu.
  const sorted = commands
    .map((command) => ({ ...command, name: command.name.trim(), words: wordsOf(command.name) }))
    .sort(
      (a, b) => Number(isMended(a)) - Number(isMended(b)) || (a.name < b.name ? -1 : Number(a.name > b.name)),
    );
  const whole = new Set(sorted.flatMap(({ words }) => (words.length === 1 ? words : [])));

  for (const command of sorted) {
    const [first = '', ...rest] = command.words;
    // A command that has subcommands cannot itself be picked, so beside `seen`, `seen all` becomes `seen-all`.
    const names = rest.length === 0 || whole.has(first) ? [command.words.join('-')] : [first, rest.join('-')];
    const path = names.map((name) => cut(name, NAME_LENGTH));
    const refusal = add(menu, path, command);
    if (refusal) menu.changes.push(`"${command.name}" is left out, as ${refusal}`);
    else if (path.join(' ') !== command.name) menu.changes.push(`"${command.name}" is /${path.join(' ')}`);
  }
  return menu;
}

/** A flag's option is named as the flag is, so that its name alone says how to write it. */
export function flagOf(name: string): string | undefined {
  return FLAG.exec(name.trim())?.[1];
}

/** Returns why the command cannot be added, if it cannot. */
function add(menu: Menu, path: string[], command: SlashCommand): string | undefined {
  const [name = '', subName] = path;
  const parent = menu.items.find((item) => item.name === name);
  if (name === '') return 'its name has no letter or digit';
  const isClash = parent && (subName === undefined || menu.wordings.has(name));
  if (isClash || menu.wordings.has(path.join(' '))) return `another is /${path.join(' ')}`;
  if (!parent && menu.items.length === MOST_COMMANDS) return `Discord takes ${MOST_COMMANDS} commands`;
  if (command.params.length > MOST_OPTIONS) return `Discord takes ${MOST_OPTIONS} parameters`;

  const options = toOptions(command.params);
  const own = {
    name: subName ?? name,
    description: describe(command.description, command.name),
    options: options.toSorted((a, b) => Number(b.required) - Number(a.required)),
  };
  const siblings = parent?.options ?? [];
  const item: MenuItem =
    subName === undefined
      ? own
      : {
          name,
          description: `${name} commands`,
          options: [...siblings, { ...own, type: OptionType.Subcommand }],
        };
  if (siblings.length === MOST_OPTIONS || sizeOf(item) > MOST_CHARACTERS) return `/${name} is full`;
  if (parent) parent.options = item.options;
  else menu.items.push(item);
  const params = options.map((option, index) => ({
    option: option.name,
    flag: flagOf(command.params[index]?.name ?? ''),
  }));
  menu.wordings.set(path.join(' '), { name: command.name, params });
  return undefined;
}

function toOptions(params: SlashCommand['params']): MenuItem[] {
  const taken = new Set<string>();
  return params.map((param) => {
    const [, flag, value = ''] = FLAG.exec(param.name.trim()) ?? [];
    const wanted =
      flag?.toLowerCase().replace(NOT_IN_A_NAME, '') ?? (wordsOf(param.name).join('-') || 'value');
    let name = cut(wanted, NAME_LENGTH);
    for (let count = 2; taken.has(name); count++) name = `${cut(wanted, NAME_LENGTH - 3)}-${count}`;
    taken.add(name);
    // In `--all, -a` only other spellings follow the flag, and in `--limit N` a value does.
    const isSwitch = flag !== undefined && wordsOf(value.replace(/[\s,|/]-\S+/g, '')).length === 0;
    const type = isSwitch ? OptionType.Boolean : OptionType.String;
    return { type, name, description: describe(param.description, param.name), required: param.required };
  });
}

function wordsOf(name: string): string[] {
  return name
    .toLowerCase()
    .split(/\s+/)
    .map((word) => word.replace(NOT_IN_A_NAME, '-').replace(/^-+|-+$/g, ''))
    .filter(Boolean);
}

function isMended({ name, words }: { name: string; words: string[] }): boolean {
  return words.join(' ') !== name;
}

function describe(description: string, name: string): string {
  const [line = '-'] = [description, name]
    .map((text) => printable(text).replace(/\s+/g, ' ').trim())
    .filter(Boolean);
  return line.length > DESCRIPTION_LENGTH ? `${cut(line, DESCRIPTION_LENGTH - 1)}…` : line;
}

/** Never cuts between the two halves of one character. */
function cut(text: string, length: number): string {
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, '');
}

function sizeOf({ name, description, options = [] }: MenuItem): number {
  return options.reduce((total, option) => total + sizeOf(option), name.length + description.length);
}
