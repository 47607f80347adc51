/** Slack takes only names. These let a module use the characters that Discord needs for common reactions. */
const NAMES = new Map([
  ['👍', '+1'],
  ['👎', '-1'],
  ['✅', 'white_check_mark'],
  ['❌', 'x'],
  ['👀', 'eyes'],
  ['❤', 'heart'],
  ['🎉', 'tada'],
  ['🚀', 'rocket'],
  ['🔥', 'fire'],
  ['⚠', 'warning'],
  ['❓', 'question'],
  ['⏳', 'hourglass_flowing_sand'],
]);

export function emojiName(emoji: string): string {
  return NAMES.get(emoji.replace(/\ufe0f$/, '')) ?? emoji.replace(/^:|:$/g, '');
}
