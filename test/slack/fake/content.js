// What Slack takes as the content of a post, by the limits in its Block Kit reference.
import { check } from './refusal.js';

const fits = (text, most) => typeof text === 'string' && text.length >= 1 && text.length <= most;
const isUrl = (url) => fits(url, 3000) && /^https?:\/\//.test(url);
const isText = (object, most, types = ['plain_text', 'mrkdwn']) =>
  types.includes(object?.type) && fits(object.text, most);
const holds = (items, most, isValid) => items?.length >= 1 && items.length <= most && items.every(isValid);
const oneOf = (kinds) => (item) => kinds[item?.type]?.(item) ?? false;

const IN_CODE = {
  text: ({ text }) => fits(text, Infinity),
  link: ({ url, text }) => /^[a-z][a-z\d+.-]*:/i.test(url) && text !== '',
};
const INLINE = {
  ...IN_CODE,
  user: ({ user_id }) => /^[UW][A-Z\d]+$/.test(user_id),
  usergroup: ({ usergroup_id }) => /^S[A-Z\d]+$/.test(usergroup_id),
  broadcast: ({ range }) => ['here', 'channel', 'everyone'].includes(range),
  emoji: ({ name }) => fits(name, 100),
};
const paragraphOf =
  (kinds) =>
  ({ elements }) =>
    holds(elements, Infinity, oneOf(kinds));

function isButton({ type, text, action_id, value, url }) {
  const hasValidTarget = (value === undefined || fits(value, 2000)) && (url === undefined || isUrl(url));
  return type === 'button' && isText(text, 75, ['plain_text']) && fits(action_id, 255) && hasValidTarget;
}

const isBlock = oneOf({
  section: ({ text }) => isText(text, 3000),
  context: ({ elements }) => holds(elements, 10, (element) => isText(element, 3000)),
  image: ({ image_url, alt_text }) => isUrl(image_url) && fits(alt_text, 2000),
  actions: ({ elements }) =>
    holds(elements, 25, isButton) && new Set(elements.map((each) => each.action_id)).size === elements.length,
  rich_text: paragraphOf({
    rich_text_section: paragraphOf(INLINE),
    rich_text_quote: paragraphOf(INLINE),
    rich_text_preformatted: paragraphOf(IN_CODE),
  }),
});

export const areValidBlocks = (blocks) => blocks.length <= 50 && blocks.every(isBlock);

/** The `text`, and any `blocks` and `attachments`, of a form or of a JSON body. */
export function readContent({ text = '', ...args }) {
  const [blocks, attachments] = [args.blocks, args.attachments].map((given = []) =>
    typeof given === 'string' ? JSON.parse(given) : given,
  );
  check(areValidBlocks(blocks), 'invalid_blocks');
  check(
    attachments.every((each) => areValidBlocks(each.blocks ?? [])),
    'invalid_attachments',
  );
  check(text.trim() || blocks.length + attachments.length > 0, 'no_text');
  check(text.length <= 4000, 'msg_too_long');
  return { text, ...(blocks.length > 0 && { blocks }), ...(attachments.length > 0 && { attachments }) };
}
