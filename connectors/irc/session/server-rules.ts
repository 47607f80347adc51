export interface ModeChange {
  mode: string;
  added: boolean;
  target?: string;
}

const UPPER_CASE: Record<string, RegExp> = {
  ascii: /[A-Z]/g,
  rfc1459: /[A-^]/g,
  'strict-rfc1459': /[A-\]]/g,
  'rfc1459-strict': /[A-\]]/g,
};

/** What the server says of itself in 005. The defaults make nobody an owner, or another person, by mistake. */
export class ServerRules {
  topicBytes = Infinity;
  nickLength = Infinity;
  joinTargets = Infinity;
  /** The modes that a member can have, highest first. */
  ranks = 'ov';
  botMode = '';
  hasWhox = false;
  hasMonitor = false;
  /** Whether channels can have `+H`, which replays their last lines to whoever joins. */
  hasHistoryMode = false;
  historyPage = 100;
  historyTakesIds = true;
  private deniedTags: string[] = [];
  private isInspircd = false;
  private flagModes = '';
  private upperCase = /[A-Z]/g;
  private channelTypes = '#&';
  private statusPrefixes = '';
  private prefixSymbols = '@+';
  private modesWithArgument = 'beIk';
  private modesWithArgumentWhenSet = 'l';

  /** The channel modes that keep members out of lists: delayed joins, and InspIRCd's auditorium. */
  get hidingModes(): string {
    return this.flagModes.replace(this.isInspircd ? /[^Du]/g : /[^D]/g, '');
  }

  /** How many lines more than one a channel's WHO costs. InspIRCd charges one for each 200 rows. */
  extraCostOfWho(rows: number): number {
    return this.isInspircd ? Math.floor(rows / 200) : 0;
  }

  learnSoftware(version: string): void {
    this.isInspircd = version.startsWith('InspIRCd');
  }

  learn(tokens: string[]): void {
    for (const token of tokens) {
      const [name, value = ''] = token.split('=');
      // Under a mapping that we do not know, two names that differ beyond ASCII case count as two people.
      if (name === 'CASEMAPPING')
        this.upperCase = Object.hasOwn(UPPER_CASE, value) ? (UPPER_CASE[value] as RegExp) : /[A-Z]/g;
      else if (name === 'CHANTYPES') this.channelTypes = value;
      else if (name === 'TOPICLEN') this.topicBytes = Number(value) || Infinity;
      else if (name === 'NICKLEN') this.nickLength = Number(value) || Infinity;
      else if (name === 'TARGMAX')
        this.joinTargets = Number(/(?:^|,)JOIN:(\d+)/i.exec(value)?.[1]) || Infinity;
      else if (name === 'BOT') this.botMode = /^[a-z]$/i.test(value) ? value : '';
      else if (name === 'MONITOR') this.hasMonitor = true;
      else if (name === 'WHOX') this.hasWhox = true;
      else if (name === 'CLIENTTAGDENY') this.deniedTags = value.split(',');
      else if (name === 'CHATHISTORY') this.historyPage = Number(value) > 0 ? Number(value) : Infinity;
      else if (name === 'MSGREFTYPES') this.historyTakesIds = value.includes('msgid');
      else if (name === 'STATUSMSG') this.statusPrefixes = value;
      else if (name === 'PREFIX')
        [, this.ranks = '', this.prefixSymbols = ''] = /^\((.*?)\)(.*)/.exec(value) ?? [];
      else if (name === 'CHANMODES') {
        const [lists = '', always = '', whenSet = '', flags = ''] = value.split(',');
        this.modesWithArgument = lists + always;
        this.modesWithArgumentWhenSet = whenSet;
        this.flagModes = flags;
        this.hasHistoryMode = (always + whenSet).includes('H');
      }
    }
  }

  fold(name: string): string {
    return name.replace(this.upperCase, toLower);
  }

  same(a: string, b: string): boolean {
    return a === b || (a.length === b.length && this.fold(a) === this.fold(b));
  }

  isChannel(name: string): boolean {
    return name !== '' && this.channelTypes.includes(name.charAt(0));
  }

  /** The `@` of `@#channel`. `&` and `+` can also begin a channel's own name. */
  audienceOf(target: string): string | undefined {
    let length = 0;
    while (length < target.length && this.statusPrefixes.includes(target.charAt(length))) length++;
    while (length > 0 && !this.isChannel(target.charAt(length))) length--;
    return length > 0 ? target.slice(0, length) : undefined;
  }

  /** The bare channel or nick in a target such as `@#channel` or `nick@server`. */
  recipientOf(target: string): string {
    const place = target.slice(this.audienceOf(target)?.length);
    return this.isChannel(place) ? place : place.replace(/[!@%].*/, '');
  }

  /** From WHO flags such as `H*@+`. There, `*` marks an IRC operator, who has no rank in the channel. */
  modesOf(flags: string): string[] {
    const modes: string[] = [];
    for (const flag of flags.slice(1)) {
      const mode = flag === '*' ? undefined : this.ranks[this.prefixSymbols.indexOf(flag)];
      if (mode) modes.push(mode);
    }
    return modes;
  }

  /** Takes the ranks off the front of a NAMES entry such as `@+nick`. */
  splitRanks(entry: string): { modes: string[]; rest: string } {
    const modes: string[] = [];
    for (const symbol of entry) {
      const mode = this.ranks[this.prefixSymbols.indexOf(symbol)];
      if (!mode) break;
      modes.push(mode);
    }
    return { modes, rest: entry.slice(modes.length) };
  }

  /** From WHOIS entries such as `@+#lobby`. A rank's symbol may also begin a channel's name. */
  ranksIn(entries: string[], channel: string): string[] | undefined {
    for (const entry of entries) {
      if (!this.same(entry.slice(-channel.length), channel)) continue;
      const { modes, rest } = this.splitRanks(entry.slice(0, -channel.length));
      if (rest === '') return modes;
    }
    return undefined;
  }

  /** By `CLIENTTAGDENY`, such as `*,-typing`. The tag is given without its `+`. */
  allowsClientTag(tag: string): boolean {
    const denied = this.deniedTags;
    return denied.includes('*') ? denied.includes(`-${tag}`) : !denied.includes(tag);
  }

  parseModes(letters: string, parameters: string[]): ModeChange[] {
    const changes: ModeChange[] = [];
    const remaining = parameters.toReversed();
    let added = true;
    for (const mode of letters) {
      if (mode === '+' || mode === '-') {
        added = mode === '+';
        continue;
      }
      const takers = this.ranks + this.modesWithArgument + (added ? this.modesWithArgumentWhenSet : '');
      const target = takers.includes(mode) ? remaining.pop() : undefined;
      // A channel's key is a secret.
      changes.push(target === undefined || mode === 'k' ? { mode, added } : { mode, added, target });
    }
    return changes;
  }
}

function toLower(character: string): string {
  return String.fromCharCode(character.charCodeAt(0) + 32);
}
