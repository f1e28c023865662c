import * as z from 'zod';
import { duplicate, invalid, notFound } from '../bigquery-error.ts';
import { uniqueName, type Catalog, type Transaction } from '../engine/transaction.ts';
import { int64, labels } from '../requests.ts';

export interface DatasetReference {
  projectId: string;
  datasetId: string;
}

export const datasetShape = z.object({
  datasetReference: z.object({ datasetId: z.string() }),
  location: z.string().default('US'),
  description: z.string().optional(),
  friendlyName: z.string().optional(),
  labels: labels.optional(),
  defaultTableExpirationMs: int64.refine((text) => Number(text) >= 3_600_000, 'must be at least one hour').optional(),
});

type DatasetSettings = Omit<z.output<typeof datasetShape>, 'datasetReference'>;

export interface Dataset extends DatasetSettings {
  id: string;
  datasetReference: DatasetReference;
  etag: string;
  creationTime: string;
  lastModifiedTime: string;
}

export const datasetKey = ({ projectId, datasetId }: DatasetReference): string => `${projectId}:${datasetId}`;

/** Multi-regions are spelt in upper case, and regions in lower. */
export const canonicalLocation = (location: string): string =>
  /^(us|eu)$/i.test(location) ? location.toUpperCase() : location.toLowerCase();

export const locationOf = (catalog: Catalog, reference: DatasetReference): string | undefined =>
  catalog.get('dataset', datasetKey(reference))?.location;

/** A job sees only the datasets in its own `location`. */
export function getDataset(catalog: Catalog, reference: DatasetReference, location?: string): Dataset {
  const dataset = catalog.get('dataset', datasetKey(reference));
  if (!dataset) throw notFound(`Dataset ${datasetKey(reference)}`);
  if (location && dataset.location !== location) {
    throw notFound(`Dataset ${dataset.id} was not found in location ${location}`);
  }
  return dataset;
}

export function createDataset(tx: Transaction, reference: DatasetReference, settings: DatasetSettings): Dataset {
  const { projectId, datasetId } = reference;
  if (!/^\w{1,1024}$/.test(datasetId)) {
    throw invalid(`Invalid dataset ID "${datasetId}". Dataset IDs must be alphanumeric (plus underscores).`);
  }
  const id = datasetKey(reference);
  if (tx.get('dataset', id)) throw duplicate(`Dataset ${id}`);
  const now = String(Date.now());
  return tx.put('dataset', {
    ...settings,
    id,
    datasetReference: { projectId, datasetId },
    location: canonicalLocation(settings.location),
    etag: uniqueName('e'),
    creationTime: now,
    lastModifiedTime: now,
  });
}
