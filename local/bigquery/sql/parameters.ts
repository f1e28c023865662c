import * as z from 'zod';
import { invalid } from '../bigquery-error.ts';
import { cast } from './casts.ts';
import { applyFunction } from './functions/apply-function.ts';
import { lacking } from './token-cursor.ts';
import { arrayValue, is, nullOf, scalarNamed, structValue, textLiteral, type Value } from './types.ts';

interface ParameterType {
  type: string;
  arrayType?: ParameterType;
  structTypes?: { name?: string; type: ParameterType }[];
}

interface ParameterValue {
  value?: string;
  arrayValues?: ParameterValue[];
  structValues?: Record<string, ParameterValue>;
}

const typeShape: z.ZodType<ParameterType> = z.object({
  type: z.string().toUpperCase(),
  arrayType: z.lazy(() => typeShape).optional(),
  structTypes: z.array(z.object({ name: z.string().optional(), type: z.lazy(() => typeShape) })).optional(),
});

const valueShape: z.ZodType<ParameterValue> = z.object({
  value: z.union([z.string(), z.number(), z.boolean()]).transform(String).optional(),
  arrayValues: z.array(z.lazy(() => valueShape)).optional(),
  structValues: z
    .record(
      z.string(),
      z.lazy(() => valueShape),
    )
    .optional(),
});

export const parametersShape = z
  .array(z.object({ name: z.string().optional(), parameterType: typeShape, parameterValue: valueShape.default({}) }))
  .max(10_000)
  .default([]);

export function parameterValues(parameters: z.output<typeof parametersShape>): Map<string | number, Value> {
  return new Map(
    parameters.map(({ name, parameterType, parameterValue }, position) => [
      name ? `@${name.toLowerCase()}` : position,
      valueOf(parameterType, parameterValue),
    ]),
  );
}

function valueOf({ type: name, arrayType, structTypes }: ParameterType, given: ParameterValue = {}): Value {
  if (arrayType) {
    const { sql, type } = arrayValue(
      (given.arrayValues ?? []).map((item) => valueOf(arrayType, item)),
      valueOf(arrayType).type,
    );
    return { sql, type };
  }
  if (structTypes?.length) {
    const members = structTypes.map(({ name, type }) => ({ ...valueOf(type, given.structValues?.[name ?? '']), name }));
    const struct = structValue(members);
    return given.structValues ? struct : nullOf(struct.type);
  }

  const type = scalarNamed(name);
  if (!type || is(type, 'GEOGRAPHY')) throw lacking(`query parameters of type ${name}`);
  if (given.value === undefined) return nullOf(type);
  const text = textLiteral(given.value);
  if (is(type, 'BYTES')) return applyFunction('FROM_BASE64', [text]);
  if (is(type, 'JSON')) return applyFunction('PARSE_JSON', [text]);
  if (!is(type, 'INTEGER')) return cast(text, type);
  if (!/^-?\d+$/.test(given.value)) throw invalid(`Invalid value for type: INT64 is not a valid value`);
  return { sql: `(${given.value})::BIGINT`, type, literal: given.value };
}
