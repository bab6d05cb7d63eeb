/** Prints a command's result to standard output. */
export function print(...lines: string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

/** Prints warnings and errors to standard error, so that the result can be piped. */
export function printStderr(...lines: string[]): void {
  process.stderr.write(`${lines.join('\n')}\n`);
}

/** Pads the cells so that the columns line up, and returns one line for each row. */
export function alignColumns(rows: string[][]): string[] {
  const widthOf = (index: number): number => Math.max(...rows.map((row) => row[index]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widthOf(index)))
      .join('  ')
      .trimEnd(),
  );
}
