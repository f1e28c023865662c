import { randomUUID } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import type { Dataset } from '../catalog/datasets.ts';
import type { Routine } from '../catalog/routines.ts';
import type { Table } from '../catalog/table-catalog.ts';
import type { Job } from '../jobs/job.ts';

export interface Records {
  dataset: Dataset;
  table: Table;
  job: Job;
  routine: Routine;
}
export type Kind = keyof Records;

/** Records are never changed in place: a change is a new record, put in a transaction. */
export interface Catalog {
  get<K extends Kind>(kind: K, key: string): Records[K] | undefined;
  list<K extends Kind>(kind: K): Records[K][];
}

export interface Change {
  kind: Kind;
  key: string;
  record: Records[Kind] | undefined;
}

export const uniqueName = (prefix: string): string => `${prefix}_${randomUUID().replaceAll('-', '')}`;

const dropTable = (name: string): string => `DROP TABLE IF EXISTS ${name}`;

export class Transaction implements Catalog {
  private readonly pending = new Map<string, Change>();
  private readonly temporaryTables: string[] = [];
  private usedFiles = false;

  constructor(
    private readonly connection: DuckDBConnection,
    private readonly committed: Catalog & { publish(changes: Change[]): void },
    private readonly folder: string,
  ) {}

  get<K extends Kind>(kind: K, key: string): Records[K] | undefined {
    const change = this.pending.get(`${kind} ${key}`);
    return change ? (change.record as Records[K] | undefined) : this.committed.get(kind, key);
  }

  list<K extends Kind>(kind: K): Records[K][] {
    const untouched = this.committed.list(kind).filter(({ id }) => !this.pending.has(`${kind} ${id}`));
    const changed = this.changes().filter((change) => change.kind === kind && change.record);
    return [...untouched, ...changed.map(({ record }) => record as Records[K])];
  }

  put<K extends Kind>(kind: K, record: Records[K]): Records[K] {
    this.pending.set(`${kind} ${record.id}`, { kind, key: record.id, record });
    return record;
  }

  remove(kind: Kind, key: string): void {
    this.pending.set(`${kind} ${key}`, { kind, key, record: undefined });
  }

  private changes(): Change[] {
    return [...this.pending.values()];
  }

  async run<Row extends DuckDBValue[] = DuckDBValue[]>(sql: string, values?: DuckDBValue[]): Promise<Row[]> {
    return (await this.connection.runAndReadAll(sql, values)).getRows() as Row[];
  }

  /** The single number that a statement gives, such as a count of changed rows. */
  async number(sql: string): Promise<number> {
    return Number((await this.run(sql))[0]?.[0] ?? 0);
  }

  /** The first column of a result, a batch at a time. No other statement may run until it is read. */
  async *stream(sql: string): AsyncGenerator<DuckDBValue[]> {
    const result = await this.connection.stream(sql);
    for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
      yield chunk.getColumnValues(0);
    }
  }

  /** The columns that a statement would give, without running it. */
  async describe(sql: string): Promise<{ name: string; type: DuckDBType }[]> {
    const statement = await this.connection.prepare(sql);
    try {
      return Array.from({ length: statement.columnCount }, (_, index) => ({
        name: statement.columnName(index),
        type: statement.columnType(index),
      }));
    } finally {
      statement.destroySync();
    }
  }

  /** Keeps the result of `select` until the transaction ends, and returns its name. */
  async materialize(select: string, values?: DuckDBValue[]): Promise<string> {
    const name = uniqueName('staged');
    await this.run(`CREATE TEMP TABLE ${name} AS ${select}`, values);
    this.temporaryTables.push(name);
    return name;
  }

  /** A path that DuckDB may read and write until the transaction ends. */
  async scratchFile(): Promise<string> {
    if (!this.usedFiles) await mkdir(this.folder, { recursive: true });
    this.usedFiles = true;
    return join(this.folder, uniqueName('file'));
  }

  async complete<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    await this.run('BEGIN');
    try {
      const value = await work(this);
      await this.commit();
      return value;
    } catch (error) {
      await this.rollback();
      throw error;
    } finally {
      if (this.usedFiles) await rm(this.folder, { recursive: true, force: true });
    }
  }

  /** Keeps or drops the work so far, and goes on. A script does so between its statements. */
  async restart(ending: 'commit' | 'rollback'): Promise<void> {
    await this[ending]();
    await this.run('BEGIN');
  }

  /** Commits the work so far, but keeps what it has materialized: DuckDB scans an uncommitted table on one thread. */
  async commitStaged(): Promise<void> {
    await this.commit([]);
    await this.run('BEGIN');
  }

  private async commit(dropped = this.temporaryTables): Promise<void> {
    await this.saveChanges();
    await this.run([...dropped.map(dropTable), 'COMMIT'].join('; '));
    dropped.length = 0;
    this.committed.publish(this.changes());
    this.pending.clear();
  }

  private async rollback(): Promise<void> {
    // A commit that fails has rolled back already.
    await this.run('ROLLBACK').catch(() => undefined);
    this.pending.clear();
    for (const name of this.temporaryTables.splice(0)) await this.run(dropTable(name));
  }

  private async saveChanges(): Promise<void> {
    for (const { kind, key, record } of this.changes()) {
      if (this.committed.get(kind, key)) await this.run('DELETE FROM catalog WHERE kind = ? AND key = ?', [kind, key]);
      if (record) await this.run('INSERT INTO catalog VALUES (?, ?, ?)', [kind, key, JSON.stringify(record)]);
    }
  }
}
