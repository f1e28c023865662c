import type { DuckDBConnection } from '@duckdb/node-api';
import { EXACT_JSON } from '../exact/exact-json.ts';
import { EXACT_NUMBERS } from '../exact/exact-numbers.ts';
import { EXACT_TEXT } from '../exact/exact-text.ts';
import { EXACT_TIME } from '../exact/exact-time.ts';
import { Failure } from '../exact/failure.ts';
import { calculate, formatScaled, parseBigNumeric } from '../values/decimal-text.ts';
import { formatInterval, parseInterval } from '../values/interval.ts';
import { parseTimestamp } from '../values/timestamp.ts';
import { duckdb } from './duckdb.ts';

const { DuckDBScalarFunction, VARCHAR } = duckdb;

/** What SQL cannot do exactly. Each takes and gives text; NULL means that the input is not valid. */
const FUNCTIONS: Record<string, (...texts: string[]) => string | undefined> = {
  parse_bignumeric: (text, precision, scale) => parseBigNumeric(text, Number(precision), Number(scale))?.toString(),
  format_bignumeric: (scaled) => formatScaled(BigInt(scaled), 38),
  calculate: (operation, left, right, scale) => calculate(operation, left, right, Number(scale)),
  parse_interval: parseInterval,
  format_interval: (months, days, micros) => formatInterval(Number(months), Number(days), BigInt(micros)),
  parse_timestamp: (text) => parseTimestamp(text)?.toString(),
};

const EXACT = { ...EXACT_TEXT, ...EXACT_NUMBERS, ...EXACT_JSON, ...EXACT_TIME };

/** GoogleSQL's functions where DuckDB's differ, as `exact(name, …)`. `safely` gives NULL in place of an error. */
const DISPATCHERS: typeof FUNCTIONS = {
  exact: (name, ...texts) => EXACT[name]!(...texts)?.toString(),
  safely(name, ...texts) {
    try {
      return DISPATCHERS.exact!(name, ...texts);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return undefined;
    }
  },
};

export function registerTextFunctions(connection: DuckDBConnection): void {
  for (const [name, compute] of Object.entries({ ...FUNCTIONS, ...DISPATCHERS })) {
    const scalarFunction = DuckDBScalarFunction.create({
      name,
      returnType: VARCHAR,
      parameterTypes: Array.from({ length: compute.length }, () => VARCHAR),
      ...(name in DISPATCHERS && { varArgsType: VARCHAR }),
      specialHandling: true,
      // DuckDB would otherwise fold constant calls while planning, possibly on the very thread they must wait for.
      volatile: true,
      mainFunction(_info, input, output) {
        for (const [index, texts] of input.getRows().entries()) {
          output.setItem(index, texts.includes(null) ? null : (compute(...(texts as string[])) ?? null));
        }
        output.flush();
      },
    });
    connection.registerScalarFunction(scalarFunction);
    scalarFunction.destroySync();
  }
}
