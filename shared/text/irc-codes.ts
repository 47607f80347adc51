/** One IRC format code, with its colour digits. Modules written for IRC send these to every platform. */
export const IRC_CODE =
  /\x03(?:\d{1,2}(?:,\d{1,2})?)?|\x04(?:[\da-fA-F]{6}(?:,[\da-fA-F]{6})?)?|[\x02\x0f\x11\x16\x1d\x1e\x1f]/g;

export function stripIrcCodes(text: string): string {
  return text.replace(IRC_CODE, '');
}
