// Writes the words of Block Kit blocks in the markup of a message's `text`, so that both are read alike.
import { escapeEntities } from '../entities.js';

type Node = Record<string, unknown>;

/** Where any kind of block keeps words or further blocks, in the order in which they show. */
const WORD_KEYS = [
  ...['title', 'rich_text_title', 'subtitle', 'label', 'name', 'caption', 'text', 'body', 'description'],
  ...['fields', 'elements', 'child_blocks', 'rows', 'items', 'block', 'tasks', 'details', 'output', 'hint'],
];
/** These hold only controls, whose labels nobody said. */
const CONTROLS = new Set(['actions', 'context_actions']);

export function wordsOfBlocks(blocks: unknown): string {
  if (typeof blocks === 'string') return escapeEntities(blocks);
  if (Array.isArray(blocks)) return joinLines(blocks.map(wordsOfBlocks));
  if (!isNode(blocks) || CONTROLS.has(stringOf(blocks.type))) return '';
  switch (blocks.type) {
    case 'mrkdwn':
    case 'plain_text':
      return stringOf(blocks.text);
    case 'raw_number':
      return escapeEntities(
        stringOf(blocks.text) || (typeof blocks.value === 'number' ? String(blocks.value) : ''),
      );
    case 'rich_text_section':
    case 'rich_text_preformatted':
      return inline(blocks).replace(/\n$/, '');
    case 'rich_text_quote':
      return inline(blocks).replace(/^/gm, '&gt; ');
    case 'rich_text_list':
      return joinLines(
        childrenOf(blocks).map(
          (item, at) => `${blocks.style === 'ordered' ? `${at + 1}.` : '•'} ${inline(item)}`,
        ),
      );
    case 'table':
    case 'data_table': {
      const rows: unknown[] = Array.isArray(blocks.rows) ? blocks.rows : [];
      const lines = rows.map((row) => [row].flat().map(wordsOfBlocks).join(' | '));
      return joinLines([wordsOfBlocks(blocks.caption), ...lines]);
    }
    default:
      return joinLines(WORD_KEYS.map((key) => wordsOfBlocks(blocks[key])));
  }
}

/** Whether blocks may say more than the `text` beside them. A client's own `rich_text` only mirrors it. */
export function hasLayout(blocks: unknown): boolean {
  return Array.isArray(blocks) && blocks.some((block) => isNode(block) && block.type !== 'rich_text');
}

export function joinLines(lines: (string | null | undefined)[]): string {
  return lines.filter(Boolean).join('\n');
}

function inline(section: Node): string {
  return childrenOf(section).map(writeElement).join('');
}

function writeElement(element: Node): string {
  const field = (key: string): string => escapeEntities(stringOf(element[key]));
  switch (element.type) {
    case 'user':
    case 'canvas_user_mention':
      return `<@${field('user_id')}>`;
    case 'channel':
      return `<#${field('channel_id')}>`;
    case 'usergroup':
      return `<!subteam^${field('usergroup_id')}>`;
    case 'broadcast':
      return `<!${field('range')}>`;
    case 'emoji':
      return `:${field('name')}:`;
    case 'link':
      return `<${field('url')}|${field('text')}>`;
    default:
      return field('text') || field('fallback') || field('url') || field('value');
  }
}

function childrenOf(node: Node): Node[] {
  return Array.isArray(node.elements) ? node.elements.filter(isNode) : [];
}

function isNode(value: unknown): value is Node {
  return typeof value === 'object' && value !== null;
}

function stringOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
