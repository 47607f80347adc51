// The fields that make a send more than text.
import * as z from 'zod';
import { builtOnUse } from './built-on-use.js';
import { RICH_LIMITS } from './rich-limits.js';

const NOT_A_URL = 'must be an http or https URL';

function url(): z.ZodString {
  return z
    .string()
    .max(2048)
    .regex(/^https?:\/\/[^\s\x00-\x1f\x7f<>]+$/, { error: NOT_A_URL, abort: true })
    .refine((text) => URL.canParse(text), NOT_A_URL);
}

function shown(most: number): z.ZodString {
  return z.string().max(most).regex(/\S/, 'must not be blank');
}

/** Of two fields, one must be set and the other not. */
function eitherOr<Schema extends z.ZodObject>(schema: Schema, first: string, second: string): Schema {
  const isSet = (key: string): object => ({ required: [key], properties: { [key]: { type: 'string' } } });
  return schema
    .refine(
      (value) => (value[first] == null) !== (value[second] == null),
      `must have either "${first}" or "${second}"`,
    )
    .meta({ oneOf: [isSet(first), isSet(second)] });
}

export const richFields = builtOnUse({
  buttons() {
    const command = shown(RICH_LIMITS.commandBytes).regex(/^[^\x00-\x1f\x7f]*$/, 'must be one line of text');
    const button = z.object({ label: shown(512), command: command.nullish(), url: url().nullish() });
    return z
      .array(eitherOr(button, 'command', 'url'))
      .max(RICH_LIMITS.buttons)
      .nullish();
  },
  card() {
    const color = z.string().regex(/^#[0-9a-fA-F]{6}$/, 'must have the form #rrggbb');
    const fields = z.array(z.object({ name: shown(512), value: z.string() })).max(RICH_LIMITS.cardFields);
    return z
      .object({
        title: z.string().nullish(),
        url: url().nullish(),
        text: z.string().nullish(),
        color: color.nullish(),
        fields: fields.nullish(),
        imageUrl: url().nullish(),
        footer: z.string().nullish(),
      })
      .nullish();
  },
  files() {
    const mediaType = z
      .string()
      .max(255)
      .regex(/^[\w.+-]+\/[\w.+-]+(?: ?;[ -~]*)?$/, 'must be a media type, such as text/plain');
    const file = z.object({
      name: shown(255),
      contentType: mediaType.nullish(),
      data: z.string().meta({ contentEncoding: 'base64' }).nullish(),
      object: shown(512).nullish(),
    });
    return z
      .array(eitherOr(file, 'data', 'object'))
      .max(RICH_LIMITS.files)
      .nullish();
  },
  visibleTo: () => shown(512).nullish(),
  as: () => z.object({ name: shown(100), iconUrl: url().nullish() }).nullish(),
});

export type RichFields = { [Key in keyof typeof richFields]?: z.infer<(typeof richFields)[Key]> };
