import * as z from 'zod';

const param = z.object({ param: z.string(), required: z.boolean().nullish(), descr: z.string().nullish() });

export const helpEntrySchema = z.object({
  command: z.string(),
  descr: z.string().nullish(),
  params: z.array(param).nullish(),
});

/** What a module publishes on `help.update`. */
export const helpSchema = z.object({ from: z.string().min(1).max(512), help: z.array(helpEntrySchema) });

export type Help = z.infer<typeof helpSchema>;
