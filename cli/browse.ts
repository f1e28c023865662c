import { once } from 'node:events';
import pMap from 'p-map';
import { ConfigError } from '../shared/errors.ts';
import { parseUri, uriOf } from '../shared/google/object-ref.ts';
import { formatTable } from '../shared/google/table-names.ts';
import type { Runtime } from '../shared/runtime.ts';
import { describeType } from '../shared/schema/evolve-schema.ts';
import { parseDataset, parseTableSpec } from '../shared/schema/table-spec.ts';
import type { Field, TableRef } from '../shared/schema/types.ts';
import { isStored } from './inputs.ts';
import { count, grouped, note, print, printJson, table, visible } from './print.ts';
import { readConfig } from './read-config.ts';
import { withRuntime, type CommonOptions } from './session.ts';

async function looking(options: CommonOptions, task: (runtime: Runtime) => Promise<void>): Promise<number> {
  await withRuntime(options, (await readConfig(options.config)).input, task, { readsHistory: true });
  return 0;
}

export function tables(dataset: string | undefined, options: CommonOptions): Promise<number> {
  return looking(options, async ({ cloud: { bigquery }, config }) => {
    const named = dataset === undefined ? undefined : parseDataset(dataset, config.project);
    if (named && !(await bigquery.datasetLocation(named)))
      throw new ConfigError(visible(`There is no dataset ${dataset}.`));
    const refs: TableRef[] = [];
    for await (const each of named ? [named] : bigquery.listDatasets(config.project)) {
      for await (const ref of bigquery.listTables(each)) if (!ref.tableId.startsWith('_bqio_')) refs.push(ref);
    }
    const describe = async (ref: TableRef): Promise<{ table: string; rows: number; columns: number } | []> => {
      const found = await bigquery.getTable(ref);
      return found ? { table: formatTable(ref), rows: found.rows, columns: found.schema.length } : [];
    };
    const all = (await pMap(refs, describe, { concurrency: 16 })).flat();
    if (options.json) return all.forEach(printJson);
    const rows = all.map((each) => [each.table, grouped(each.rows), String(each.columns)]);
    if (rows.length > 0) print(table(['Table', 'Rows', 'Columns'], rows, { alignRight: [false, true, true] }));
    note(count(rows.length, 'table'));
  });
}

export function schema(name: string, options: CommonOptions): Promise<number> {
  return looking(options, async ({ cloud, config }) => {
    const found = await cloud.bigquery.getTable(parseTableSpec(name, config.project));
    if (!found) throw new ConfigError(visible(`There is no table ${name}. bqio tables lists those that there are.`));
    if (options.json) return printJson(found.schema);
    const lines = (fields: Field[], parent: string): string[][] =>
      fields.flatMap((field) => [
        [parent + field.name, describeType({ ...field, mode: 'NULLABLE' }), field.mode, field.description ?? ''],
        ...lines(field.fields ?? [], `${parent}${field.name}.`),
      ]);
    print(table(['Column', 'Type', 'Mode', 'Description'], lines(found.schema, ''), { wraps: 3 }));
  });
}

/** Prints an object, or lists those under a path that ends in a slash. A bare name is in the landing bucket. */
export function cat(path: string, options: CommonOptions): Promise<number> {
  return looking(options, async ({ cloud: { storage, buckets } }) => {
    const ref = isStored(path) ? parseUri(path) : { bucket: buckets.landing, name: path };
    if (!ref.name || ref.name.endsWith('/')) {
      for await (const object of storage.list(ref.bucket, ref.name)) print(visible(uriOf(object)));
      return;
    }
    const object = await storage.stat(ref);
    if (!object)
      throw new ConfigError(
        visible(`There is no object at ${uriOf(ref)}. End a path with / to list what is under it.`),
      );
    const decoder = new TextDecoder();
    for await (const chunk of storage.read(object)) {
      const shown = process.stdout.isTTY
        ? decoder.decode(chunk, { stream: true }).replace(/[^\t\r\n]+|\r(?!\n)/g, visible)
        : chunk;
      if (!process.stdout.write(shown)) await once(process.stdout, 'drain').catch(() => {});
      if (process.stdout.destroyed) return;
    }
  });
}
