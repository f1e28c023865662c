import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';

// An import would first search each of the package's modules for its exports, which takes a tenth of a second.
export const duckdb = createRequire(import.meta.url)('@duckdb/node-api') as typeof Api;
