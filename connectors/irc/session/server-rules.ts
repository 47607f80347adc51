interface ModeChange {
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
  private upperCase = /[A-Z]/g;
  private channelTypes = '#&';
  private statusPrefixes = '';
  private prefixModes = 'ov';
  private prefixSymbols = '@+';
  private modesWithArgument = 'beIk';
  private modesWithArgumentWhenSet = 'l';

  learn(tokens: string[]): void {
    for (const token of tokens) {
      const [name, value = ''] = token.split('=');
      // Under a mapping that we do not know, two names that differ beyond ASCII case count as two people.
      if (name === 'CASEMAPPING')
        this.upperCase = Object.hasOwn(UPPER_CASE, value) ? (UPPER_CASE[value] as RegExp) : /[A-Z]/g;
      else if (name === 'CHANTYPES') this.channelTypes = value;
      else if (name === 'TOPICLEN') this.topicBytes = Number(value) || Infinity;
      else if (name === 'STATUSMSG') this.statusPrefixes = value;
      else if (name === 'PREFIX')
        [, this.prefixModes = '', this.prefixSymbols = ''] = /^\((.*?)\)(.*)/.exec(value) ?? [];
      else if (name === 'CHANMODES') {
        const [lists = '', always = '', whenSet = ''] = value.split(',');
        this.modesWithArgument = lists + always;
        this.modesWithArgumentWhenSet = whenSet;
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
      const mode = flag === '*' ? undefined : this.prefixModes[this.prefixSymbols.indexOf(flag)];
      if (mode) modes.push(mode);
    }
    return modes;
  }

  /** From a NAMES entry such as `@+nick!ident@host`. */
  nickOf(entry: string): string {
    let start = 0;
    while (start < entry.length && this.prefixSymbols.includes(entry.charAt(start))) start++;
    return entry.slice(start).replace(/!.*/, '');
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
      const takers = this.prefixModes + this.modesWithArgument + (added ? this.modesWithArgumentWhenSet : '');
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
