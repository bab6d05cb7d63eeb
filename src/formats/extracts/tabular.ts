import { datasetJsonFiles } from './dataset-json.js';
import { CSV, delimitedFiles, TSV, type Dialect } from './delimited.js';
import type { ExtractFormat, TabularExtract } from './model.js';
import { rScript } from './r.js';
import { sasScript } from './sas.js';
import { spssScript } from './spss.js';
import { XLSX_MEDIA_TYPE, xlsxFiles } from './xlsx.js';
import { ZIP_MEDIA_TYPE, type ZipEntry } from './zip.js';

export interface TabularFormat {
  extension: string;
  mediaType: string;
  /** How many times the format reads each table. */
  passes: number;
  files(extract: TabularExtract): AsyncIterable<ZipEntry> | Iterable<ZipEntry>;
}

const ZIP = { extension: 'zip', mediaType: ZIP_MEDIA_TYPE, passes: 1 };
const delimitedFormat = (dialect: Dialect): TabularFormat => ({
  ...ZIP,
  files: (extract) => delimitedFiles(extract, dialect),
});

export const TABULAR_FORMATS: Record<Exclude<ExtractFormat, `ODM_${string}`>, TabularFormat> = {
  CSV: delimitedFormat(CSV),
  TSV: delimitedFormat(TSV),
  XLSX: { extension: 'xlsx', mediaType: XLSX_MEDIA_TYPE, passes: 1, files: xlsxFiles },
  DATASET_JSON: { ...ZIP, passes: 2, files: datasetJsonFiles },
  SPSS: delimitedFormat({ ...CSV, oneLine: true, script: { path: 'import.sps', write: spssScript } }),
  SAS: delimitedFormat({ ...CSV, oneLine: true, script: { path: 'import.sas', write: sasScript } }),
  R: delimitedFormat({ ...CSV, script: { path: 'import.R', write: rScript } }),
};
