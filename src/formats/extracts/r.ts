import { labelWithUnit } from './script-text.js';
import type { ColumnStats, TableStats } from './stats.js';

/** Writes an R string literal in ASCII only, so that it reads the same in every locale. */
const stringLiteral = (text: string): string =>
  `"${text.replace(/[^ -~]|["\\]/gu, (each) => `\\U{${(each.codePointAt(0) ?? 0).toString(16)}}`)}"`;

const vector = (texts: string[]): string => `c(${texts.map(stringLiteral).join(',\n        ')})`;

const SCRIPT_HEADER = String.raw`# Reads the tables into "extract", a list of labelled data frames.
# Run it in the folder of the CSV files, or with source("import.R", chdir = TRUE).

extract <- local({
  variable <- function(label, convert) list(label = label, convert = convert)

  # A value that is none of the codes keeps a level of its own.
  coded <- function(codes, labels) function(x) {
    others <- setdiff(x[!is.na(x)], codes)
    factor(x, levels = c(codes, others), labels = make.unique(c(labels, others)))
  }

  read_table <- function(file, variables) {
    cells <- scan(file, what = lapply(variables, function(each) ""), sep = ",", quote = "\"", skip = 1,
                  na.strings = "", multi.line = FALSE, encoding = "UTF-8", quiet = TRUE)
    columns <- Map(function(x, each) structure(each$convert(sub("^'", "", x)), label = each$label), cells, variables)
    structure(columns, class = "data.frame", row.names = seq_along(cells[[1]]))
  }

  list(`;

const CONVERTERS = {
  text: 'as.character',
  // R's integers overflow at 2^31.
  integer: 'as.numeric',
  decimal: 'as.numeric',
  date: 'as.Date',
  boolean: 'as.logical',
};

function variableCode({ variable, storage }: ColumnStats): string {
  const { name, dataType, choices = [] } = variable;
  const convert =
    dataType === 'SELECT_ONE'
      ? `coded(\n        ${vector(choices.map(({ code }) => code))},\n        ${vector(choices.map(({ label }) => label))})`
      : CONVERTERS[storage];
  return `      ${name} = variable(${stringLiteral(labelWithUnit(variable))}, ${convert})`;
}

const readTableCode = ({ table: { name }, columns }: TableStats): string =>
  `    ${name} = read_table("${name}.csv", list(\n${columns.map(variableCode).join(',\n')}\n    ))`;

export const rScript = (tableStats: readonly TableStats[]): string =>
  `${SCRIPT_HEADER}\n${tableStats.map(readTableCode).join(',\n')}\n  )\n})\n`;
