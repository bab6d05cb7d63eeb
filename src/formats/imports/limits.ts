// These limits are documented in docs/imports.md.

export const MAX_FILE_BYTES = 256 * 2 ** 20;
export const MAX_WORKBOOK_UNPACKED_BYTES = 1024 * 2 ** 20;
export const MAX_ROWS = 5_000_000;
export const MAX_ROW_BYTES = 2 ** 20;
/** The maximum number of participants in a file, or of rows that a pivot produces. */
export const MAX_GROUPS = 500_000;
/** The maximum size of one participant's data in a file, because it is held in memory. */
export const MAX_GROUP_BYTES = 32 * 2 ** 20;
