import { readFileSync } from 'node:fs';
import ts from 'typescript';

const OPERATORS = new Map(
  Object.entries({
    '===': ['!=='],
    '!==': ['==='],
    '<': ['<=', '>='],
    '<=': ['<', '>'],
    '>': ['>=', '<='],
    '>=': ['>', '<'],
    '&&': ['||'],
    '||': ['&&'],
    '??': ['&&'],
    '??=': ['&&='],
    '+': ['-'],
    '-': ['+'],
  }),
);
const CONDITIONS = new Set(['===', '!==', '<', '<=', '>', '>=', '&&', '||']);
const OPPOSITES = new Map(
  [
    ['some', 'every'],
    ['startsWith', 'endsWith'],
    ['toUpperCase', 'toLowerCase'],
  ].flatMap((pair) => [pair, pair.toReversed()]),
);
const DROPPED_CALLS = new Set(['filter', 'slice', 'sort', 'trim', 'flat', 'replace']);

const isBranchCondition = (node) =>
  (ts.isIfStatement(node.parent) && node.parent.expression === node) ||
  (ts.isConditionalExpression(node.parent) && node.parent.condition === node);

function* mutatePattern(pattern) {
  for (const { index } of pattern.matchAll(/(?<![\\[])[$*+?^]/g))
    yield pattern.slice(0, index) + pattern.slice(index + 1);
  for (const { index } of pattern.matchAll(/\[(?!\^)/g))
    yield `${pattern.slice(0, index)}[^${pattern.slice(index + 1)}`;
  if (/\\[dsw]/.test(pattern)) yield pattern.replace(/\\[dsw]/, (kind) => kind.toUpperCase());
}

/** Yields each mutation of a node, as `[node to replace, replacement text, kind]`. */
function* mutateNode(node) {
  const operator = ts.isBinaryExpression(node) ? node.operatorToken.getText() : undefined;
  if (isBranchCondition(node) || CONDITIONS.has(operator))
    for (const text of ['true', 'false']) yield [node, text, 'logic'];
  for (const other of OPERATORS.get(operator) ?? [])
    yield [node, `((${node.left.getText()}) ${other} (${node.right.getText()}))`, 'logic'];
  if (node.kind === ts.SyntaxKind.TrueKeyword) yield [node, 'false', 'logic'];
  if (node.kind === ts.SyntaxKind.FalseKeyword) yield [node, 'true', 'logic'];
  if (ts.isPrefixUnaryExpression(node) && node.operator === ts.SyntaxKind.ExclamationToken)
    yield [node, node.operand.getText(), 'logic'];
  if (node.questionDotToken)
    yield [node.questionDotToken, ts.isPropertyAccessExpression(node) ? '.' : '', 'logic'];
  if (ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression)) {
    const { name, expression } = node.expression;
    if (OPPOSITES.has(name.text)) yield [name, OPPOSITES.get(name.text), 'logic'];
    if (DROPPED_CALLS.has(name.text)) yield [node, expression.getText(), 'logic'];
  }
  if (ts.isBlock(node) && node.statements.length > 0) yield [node, '{}', 'logic'];
  if (ts.isExpressionStatement(node) || ts.isThrowStatement(node) || ts.isContinueStatement(node))
    yield [node, ';', 'logic'];
  if (ts.isArrowFunction(node) && !ts.isBlock(node.body) && node.body.getText() !== 'undefined')
    yield [node.body, 'undefined', 'logic'];
  if (ts.isRegularExpressionLiteral(node))
    for (const text of mutatePattern(node.text)) yield [node, text, 'logic'];

  if (ts.isStringLiteral(node) && node.parent.name !== node)
    yield [node, node.text ? "''" : "'mutant'", 'literal'];
  if (ts.isTemplateLiteral(node)) yield [node, '``', 'literal'];
  if (ts.isNumericLiteral(node)) yield [node, String(Number(node.text) + 1), 'literal'];
  if (ts.isArrayLiteralExpression(node))
    yield [node, node.elements.length > 0 ? '[]' : "['mutant']", 'literal'];
  if (ts.isObjectLiteralExpression(node) && node.properties.length > 0) yield [node, '{}', 'literal'];
}

const isTypeOrImport = (node) =>
  [
    ts.isTypeNode,
    ts.isTypeAliasDeclaration,
    ts.isInterfaceDeclaration,
    ts.isImportDeclaration,
    ts.isExportDeclaration,
  ].some((is) => is(node));
const abbreviate = (text) => text.replace(/\s+/g, ' ').trim().slice(0, 90);

/** Returns every mutant of a file. A mutant's `name` has no line number, so it is stable when other lines change. */
export function mutantsOf(file) {
  const source = readFileSync(file, 'utf8');
  const tree = ts.createSourceFile(file, source, ts.ScriptTarget.Latest, true);
  const mutants = [];
  const seen = new Map();
  function visit(node) {
    if (isTypeOrImport(node)) return;
    for (const [replaced, text, kind] of mutateNode(node)) {
      const { line } = tree.getLineAndCharacterOfPosition(replaced.getStart());
      const name = [source.split('\n')[line], replaced.getText(), text]
        .map(abbreviate)
        .join('  ▸  ')
        .trimEnd();
      seen.set(name, (seen.get(name) ?? 0) + 1);
      mutants.push({
        file,
        kind,
        name: seen.get(name) > 1 ? `${name} (${seen.get(name)})` : name,
        source: source.slice(0, replaced.getStart()) + text + source.slice(replaced.end),
      });
    }
    ts.forEachChild(node, visit);
  }
  ts.forEachChild(tree, visit);
  return mutants;
}
