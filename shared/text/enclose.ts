/** Discord and Slack ignore a style's marker that has white space on its inner side, so that stays outside. */
export function enclose(markup: string, marker: string): string {
  const core = markup.trim();
  if (marker === '' || core === '') return markup;
  const start = markup.length - markup.trimStart().length;
  const closing = marker.split('').reverse().join('');
  return markup.slice(0, start) + marker + core + closing + markup.slice(start + core.length);
}
