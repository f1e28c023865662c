import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { expirePartitions } from '../catalog/expire-partitions.ts';
import { duckdb } from './duckdb.ts';
import { quoteText } from './quote.ts';
import { registerTextFunctions } from './text-functions.ts';
import { Transaction, type Catalog, type Change, type Kind, type Records } from './transaction.ts';

const FORMAT_VERSION = 1;

/** Rows and the catalog share one DuckDB database, so that a job and its effects commit together. */
export class Store implements Catalog {
  private readonly records = { dataset: new Map(), table: new Map(), job: new Map(), routine: new Map() };
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
    private readonly scratch: string,
  ) {}

  static async open(dataDir?: string): Promise<Store> {
    if (dataDir) await mkdir(dataDir, { recursive: true });
    const instance = await duckdb.DuckDBInstance.create(dataDir ? resolve(dataDir, 'bigquery.duckdb') : ':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      // Its time grows with the square of the number of columns.
      disabled_optimizers: 'common_subexpressions',
      // Trying these on every column costs a load more time than they save space.
      disabled_compression_methods: 'fsst,zstd,alp,alprd,rle',
      default_null_order: 'nulls_first_on_asc_last_on_desc',
      storage_compatibility_version: 'v1.4.0',
    });
    const scratch = dataDir ? resolve(dataDir, 'bigquery.scratch') : await mkdtemp(join(tmpdir(), 'bqio-bigquery-'));
    const store = new Store(instance, await instance.connect(), scratch);
    try {
      await store.prepare();
    } catch (error) {
      await store.close();
      throw error;
    }
    return store;
  }

  get<K extends Kind>(kind: K, key: string): Records[K] | undefined {
    return this.records[kind].get(key);
  }

  list<K extends Kind>(kind: K): Records[K][] {
    return [...this.records[kind].values()];
  }

  /** For a transaction that has committed. */
  publish(changes: Change[]): void {
    for (const { kind, key, record } of changes) {
      if (record) this.records[kind].set(key, record);
      else this.records[kind].delete(key);
    }
  }

  /** Runs `work` alone, after all that was asked for earlier. Nothing of it remains if it throws. */
  transact<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    const result = this.queue.then(() => {
      const tx = new Transaction(this.connection, this, join(this.scratch, 'files'));
      return tx.complete(async () => (await expirePartitions(tx), work(tx)));
    });
    this.queue = result.catch(() => undefined);
    return result;
  }

  async close(): Promise<void> {
    // Work may queue more work, as a job does to record its failure.
    for (let last; last !== this.queue; await setImmediate()) await (last = this.queue);
    this.connection.closeSync();
    this.instance.closeSync();
    await rm(this.scratch, { recursive: true, force: true });
  }

  private async prepare(): Promise<void> {
    await rm(join(this.scratch, 'files'), { recursive: true, force: true });
    await mkdir(this.scratch, { recursive: true });
    registerTextFunctions(this.connection);
    // Users' SQL runs on this connection. The one folder left open to it is empty between transactions.
    await this.connection.run(`
      SET TimeZone = 'UTC';
      SET temp_directory = ${quoteText(join(this.scratch, 'spill'))};
      SET allowed_directories = [${quoteText(join(this.scratch, 'files'))}];
      SET enable_external_access = false;
      SET lock_configuration = true;
      CREATE TABLE IF NOT EXISTS format AS SELECT ${FORMAT_VERSION} AS version;
      CREATE TABLE IF NOT EXISTS catalog (kind VARCHAR, key VARCHAR, record VARCHAR)`);

    const version = (await this.connection.runAndReadAll('FROM format')).value(0, 0);
    if (version !== FORMAT_VERSION) {
      throw new Error(
        `The local BigQuery data has format ${version}, and this version reads format ${FORMAT_VERSION}. ` +
          'Use the version that wrote it, or another data folder.',
      );
    }
    const saved = (await this.connection.runAndReadAll('FROM catalog')).getRows() as [Kind, string, string][];
    for (const [kind, key, record] of saved) this.records[kind].set(key, JSON.parse(record));
  }
}
