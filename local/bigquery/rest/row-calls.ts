import * as z from 'zod';
import { invalid } from '../bigquery-error.ts';
import type { Table, TableReference } from '../catalog/table-catalog.ts';
import { parseRequest, refused } from '../requests.ts';
import { insertRows, type InsertProblem } from '../rows/insert.ts';
import { readPage } from '../rows/read.ts';
import { isObject, tableOf, wholeNumber, type Call } from './rest-call.ts';
import { wirePage, type WirePage } from './wire-rows.ts';

const MAX_ROWS = 50_000;

const insertShape = z.object({
  rows: z.array(z.object({ insertId: z.string().max(128).optional() })).default([]),
  skipInvalidRows: z.boolean().optional(),
  ignoreUnknownValues: z.boolean().optional(),
  templateSuffix: refused,
});

export async function list(call: Call): Promise<object> {
  return { kind: 'bigquery#tableDataList', ...(await requestedPage(call, tableOf(call))) };
}

/** The page of a table that the call's query string asks for. */
export async function requestedPage(call: Call, table: TableReference): Promise<WirePage> {
  const { store, query } = call;
  const start = wholeNumber(call, 'pageToken') ?? wholeNumber(call, 'startIndex') ?? 0;
  const selectedFields = query.selectedFields ? query.selectedFields.split(',') : undefined;
  const request = { start, maxRows: wholeNumber(call, 'maxResults'), selectedFields };
  return wirePage(await store.transact((tx) => readPage(tx, table, request)), start, {
    useInt64Timestamp: query['formatOptions.useInt64Timestamp'] === 'true',
    timestampOutputFormat: query['formatOptions.timestampOutputFormat'],
  });
}

export async function insertAll(call: Call): Promise<object> {
  const { store, insertIds, body } = call;
  // The values are kept away from `parseRequest`, which would drop their nulls.
  const given = (Array.isArray(body.rows) ? body.rows : []).map((row) => (isObject(row) ? row : {}));
  const request = parseRequest(insertShape, { ...body, rows: given.map(({ insertId }) => ({ insertId })) });
  if (given.length === 0) throw invalid('No rows present in the request.');
  if (given.length > MAX_ROWS) {
    throw invalid(`too many rows present in the request, limit: ${MAX_ROWS} row count: ${given.length}.`);
  }

  const fresh = new Set<string>();
  const isNew = (table: Table, index: number): boolean => {
    const { insertId } = request.rows[index]!;
    if (!insertId) return true;
    const key = `${table.id} ${table.creationTime} ${insertId}`;
    return !insertIds.has(key) && !fresh.has(key) && Boolean(fresh.add(key));
  };
  const insert = { ...request, rows: given.map(({ json }) => ({ json })), buffered: true };
  const problems = await store.transact((tx) => insertRows(tx, tableOf(call), insert, isNew));
  insertIds.remember(fresh);

  const stopped = problems.length > 0 && !request.skipInvalidRows ? given.length : 0;
  const insertErrors = problems.length > 0 ? rowErrors(problems, stopped) : undefined;
  return { kind: 'bigquery#tableDataInsertAllResponse', insertErrors };
}

/** The bad rows come first, then those of the first `stopped` rows that were good. */
function rowErrors(problems: InsertProblem[], stopped: number): object[] {
  const entry = (index: number, reason: string, location = '', message = ''): object => ({
    index,
    errors: [{ reason, location, debugInfo: '', message }],
  });
  const bad = new Set(problems.map(({ index }) => index));
  return [
    ...problems.map(({ index, field, message }) => entry(index, 'invalid', field, message)),
    ...[...Array(stopped).keys()].filter((index) => !bad.has(index)).map((index) => entry(index, 'stopped')),
  ];
}
