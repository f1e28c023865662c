import * as z from 'zod';
import { invalid, unsupported } from './bigquery-error.ts';

/** Google takes a 64-bit integer as text or as a number. */
export const int64 = z.union([z.int(), z.string().regex(/^-?\d+$/)]).transform(String);
export const count = int64.transform(Number).pipe(z.number().nonnegative());

/** A setting that Google has and this server lacks. */
export const refused = z.never().optional();

export const labels = z
  .record(
    z.string().regex(/^[\p{Ll}\p{Lo}][\p{Ll}\p{Lo}\p{N}_-]{0,62}$/u),
    z.string().regex(/^[\p{Ll}\p{Lo}\p{N}_-]{0,63}$/u),
  )
  .refine((given) => Object.keys(given).length <= 64, 'there can be at most 64 labels');

/** It is only recorded: nothing is encrypted. */
export const encryption = z.object({
  kmsKeyName: z
    .string()
    .regex(/^projects\/[^/]+\/locations\/[^/]+\/keyRings\/[^/]+\/cryptoKeys\/[^/]+$/, 'must name a Cloud KMS key')
    .optional(),
});

/** Reads a request as Google does: null means left out, and unknown keys are dropped. */
export function parseRequest<Shape extends z.ZodType>(shape: Shape, body: unknown): z.output<Shape> {
  const result = shape.safeParse(withoutNulls(body));
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  const path = issue.path.join('.');
  if (issue.code === 'invalid_type' && issue.expected === 'never') throw unsupported(path);
  throw invalid(`Invalid value at '${path}': ${issue.message}`);
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(([, item]) => item !== null);
  return Object.fromEntries(entries.map(([key, item]) => [key, withoutNulls(item)]));
}

export const delimiter = z
  .string()
  .transform((given) => (given === '\\t' || given === 'tab' ? '\t' : given))
  .pipe(z.string().regex(/^[^\r\n]$/, 'must be one character'));
