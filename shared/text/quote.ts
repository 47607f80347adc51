const LINE_BREAK = /\r\n|[\n\v\f\r\u0085\u2028\u2029]/;

/** What the sender typed, then each line that they only passed on behind `> `, where it cannot be a command. */
export function withQuoted(typed: string, passedOn: string): string {
  if (passedOn.trim() === '') return typed;
  const quoted = passedOn.split(LINE_BREAK).map((line) => `> ${line}`);
  return (typed.trim() === '' ? quoted : [typed, ...quoted]).join('\n');
}
