import { compileFormula, indexByName, type Logic } from '../../domain/design/logic.js';
import { versionLogicProblems } from '../../domain/design/logic-problems.js';
import type { Choice, GroupDesign, ItemDesign } from '../../domain/design/model.js';
import { uniqueName } from '../../util/text.js';
import type { ChoiceLists } from './choices.js';
import { suggestColumn, mayRestrictAccess, OPENCLINICA_COLUMNS, TRIALGATE_COLUMNS } from './columns.js';
import { allOf, readCondition, EXPRESSION_COLUMNS, rangeConstraint, readItem } from './items.js';
import type { XlsFormRow, XlsFormTable } from './sheets.js';
import { readType, type RowType } from './types.js';
import { readWording } from './wording.js';

const MAX_ITEMS = 2000;
const MAX_NESTING = 20;
const MAX_CHOICES = 100_000;
const MAX_NAME_LENGTH = 200;

export interface SurveyContext {
  choices: ChoiceLists;
  externalChoices: ChoiceLists;
  defaultLanguage: string;
}

/** A group or repeat whose `begin` row has been read. */
interface Block {
  row: XlsFormRow;
  repeat: boolean;
  relevant: string | undefined;
}

type ItemDefaults = Parameters<typeof readItem>[1];

/** Converts a survey sheet to design groups. Those do not nest, so each consecutive run of items becomes one group. */
class SurveyReader {
  readonly groups: GroupDesign[] = [];
  private readonly openBlocks: Block[] = [];
  /** By OID: the row of an item, and the blocks that hold it. */
  private readonly origins = new Map<string, { row: XlsFormRow; blocks: Block[] }>();
  private readonly groupOids = new Set<string>();
  private readonly allExpressions: string;
  private currentContainer: Block | string | undefined;
  private choiceCount = 0;
  private named: Logic['named'] | undefined;

  constructor(
    private readonly table: XlsFormTable,
    private readonly context: SurveyContext,
  ) {
    const keys = Object.values(EXPRESSION_COLUMNS);
    this.allExpressions = table.rows.flatMap((row) => keys.map((key) => row.text(key))).join('\n');
  }

  read(): void {
    for (const row of this.table.rows) {
      if (row.yesNo('disabled')) continue;
      const exceededLimit =
        (this.origins.size > MAX_ITEMS && `has more than ${MAX_ITEMS} items`) ||
        (this.openBlocks.length > MAX_NESTING && `nests groups more than ${MAX_NESTING} deep`) ||
        (this.choiceCount > MAX_CHOICES && `offers more than ${MAX_CHOICES} choices`);
      if (exceededLimit) {
        row.error('type', `The form ${exceededLimit}.`);
        return;
      }
      if (row.text('type') !== '') this.readRow(row, readType(row.text('type')));
      else if (row.text('name') !== '') row.error('type', `${row.text('name')} needs a type.`);
    }
    for (const { row } of this.openBlocks)
      row.error('type', 'The group or repeat that begins here has no end row.');
    this.checkLogic();
  }

  private readRow(row: XlsFormRow, type: RowType): void {
    const text = row.text('type');
    switch (type.kind) {
      case 'begin':
        this.begin(row, type.repeat);
        return;
      case 'end': {
        const block = this.openBlocks.pop();
        if (!block) row.error('type', 'There is no open group or repeat to end here.');
        else if (block.repeat !== type.repeat)
          row.error(
            'type',
            `Row ${block.row.number} began a ${block.repeat ? 'repeat' : 'group'}, which must end first.`,
          );
        return;
      }
      case 'select':
        this.addSelect(row, type);
        return;
      case 'plain':
        if (type.caveat) row.warn('type', `The type "${text}" has no counterpart here. ${type.caveat}`);
        if (type.name.startsWith('calculat') && !row.text('calculation') && !row.text('default'))
          row.error('calculation', 'A calculate item needs a calculation.');
        this.add(row, { ...type.item, ...(type.name === 'range' && { constraint: rangeConstraint(row) }) });
        return;
      case 'uncollected':
      case 'unknown': {
        const cause = type.kind === 'unknown' ? 'is unknown' : 'cannot be collected here';
        const name = row.text('name');
        // If logic refers to the item, keep it as an empty one, so that the form is still usable.
        const read = name !== '' && this.allExpressions.includes(`\${${name}}`);
        row.warn(
          'type',
          `The type "${text}" ${cause}, so ${name || 'the row'} ${read ? 'stays empty' : 'is left out'}.`,
        );
        if (read) this.addToGroup(row, { oid: name, name, label: name, dataType: 'TEXT', readOnly: true });
      }
    }
  }

  private begin(row: XlsFormRow, repeat: boolean): void {
    if (repeat && this.openBlocks.some((block) => block.repeat))
      row.error('type', 'A repeat cannot be inside another.');
    if (row.text('repeat_count')) row.warn('repeat_count', 'The number of rows is not enforced.');
    this.openBlocks.push({ row, repeat, relevant: readCondition(row, 'relevant') });
  }

  private addSelect(
    row: XlsFormRow,
    { list, multiple, external, orOther }: RowType & { kind: 'select' },
  ): void {
    const listed = (external ? this.context.externalChoices : this.context.choices).get(list);
    if (!listed)
      row.error('type', `The ${external ? 'external_choices' : 'choices'} sheet has no list "${list}".`);
    const other: Choice[] =
      orOther && !listed?.some(({ code }) => code === 'other') ? [{ code: 'other', label: 'Other' }] : [];
    const choices = [...(listed ?? []), ...other];
    this.choiceCount += choices.length;
    const choiceWithSeparator = multiple ? choices.find(({ code }) => /[\s,]/.test(code)) : undefined;
    if (choiceWithSeparator)
      row.warn(
        'type',
        `The choice "${choiceWithSeparator.code}" has a space or a comma, which separate the answers to this item.`,
      );
    const { oid, tags, contact, relevant } = this.add(row, {
      dataType: multiple ? 'SELECT_MULTIPLE' : 'SELECT_ONE',
      choices,
    });
    if (!orOther) return;
    const name = `${oid}_other`;
    const inherited = { ...(tags && { tags }), ...(contact && { contact }) };
    const chosen = `selected(\${${oid}}, 'other')`;
    this.addToGroup(row, {
      oid: name,
      name,
      label: 'Specify other.',
      dataType: 'TEXT',
      relevant: allOf(relevant, chosen),
      ...inherited,
    });
  }

  private add(row: XlsFormRow, base: ItemDefaults): ItemDesign {
    const item = readItem(row, base, this.context.defaultLanguage);
    const name = row.text('name');
    if (name === '') row.error('name', 'The item needs a name.');
    else if (/[\s{}]/.test(name))
      row.error('name', `"${name}" cannot be a name, since it has a space or a brace.`);
    else if (item.oid.length > MAX_NAME_LENGTH)
      row.error('name', `A name has at most ${MAX_NAME_LENGTH} characters.`);
    this.addToGroup(row, item);
    return item;
  }

  private addToGroup(row: XlsFormRow, given: ItemDesign): void {
    const first = this.origins.get(given.oid)?.row;
    if (first) {
      if (given.oid !== '') row.error('name', `Row ${first.number} has the name "${given.oid}" already.`);
      return;
    }
    const blocks = [...this.openBlocks];
    this.origins.set(given.oid, { row, blocks });
    // A repeat stays one group, so the conditions of the groups in it go to their items.
    const repeat = blocks.findIndex((block) => block.repeat);
    const outer = repeat < 0 ? blocks : blocks.slice(0, repeat + 1);
    const relevant = allOf(...blocks.slice(outer.length).map((block) => block.relevant), given.relevant);
    // Items inherit the tags and the contact flag of the groups that contain them.
    const groupSettings = blocks.map((block) => readItem(block.row, { dataType: 'TEXT' }, ''));
    const tags = [...new Set([...groupSettings, given].flatMap((each) => each.tags ?? []))];
    const contact = groupSettings.some((each) => each.contact);
    const item = {
      ...given,
      ...(relevant && { relevant }),
      ...(tags.length > 0 && { tags }),
      ...(contact && { contact }),
    };
    const container = outer.at(-1) ?? (row.text(OPENCLINICA_COLUMNS.group) || 'main');
    if (container !== this.currentContainer) this.groups.push(this.createGroup(container, outer));
    this.currentContainer = container;
    this.groups.at(-1)?.items.push(item);
  }

  private createGroup(container: Block | string, outer: Block[]): GroupDesign {
    const row = typeof container === 'string' ? undefined : container.row;
    const wanted =
      typeof container === 'string'
        ? container
        : container.row.text(TRIALGATE_COLUMNS.oid) || container.row.text('name') || 'group';
    const oid = uniqueName(wanted, '_', (name) => this.groupOids.has(name));
    this.groupOids.add(oid);
    const relevant = allOf(...outer.map((block) => block.relevant));
    const name = (row && readWording(row, this.context.defaultLanguage).label) ?? wanted;
    return {
      oid,
      name,
      repeating: outer.some((block) => block.repeat),
      ...(relevant && { relevant }),
      items: [],
    };
  }

  private checkLogic(): void {
    const columns = new Map<string, string>(Object.entries(EXPRESSION_COLUMNS));
    for (const { itemOid, groupOid, property, message } of versionLogicProblems(this.groups)) {
      const oid = itemOid ?? this.groups.find((group) => group.oid === groupOid)?.items[0]?.oid;
      const origin = this.origins.get(oid ?? '');
      if (!origin) continue;
      const rows = [...origin.blocks.map(({ row }) => row), ...(itemOid === null ? [] : [origin.row])];
      const [row, cause] =
        property === 'relevant' ? this.findInvalidCondition(rows, message) : [origin.row, message];
      (row ?? origin.row).error(columns.get(property) ?? property, cause);
    }
  }

  /** Several rows' conditions are joined into one. Finds the row whose own condition is invalid, and its message. */
  private findInvalidCondition(rows: XlsFormRow[], message: string): [XlsFormRow | undefined, string] {
    const conditional = rows.filter((row) => row.text('relevant'));
    if (conditional.length > 1) {
      for (const row of conditional) {
        const problem = this.conditionProblem(readCondition(row, 'relevant'));
        if (problem !== undefined) return [row, problem];
      }
    }
    return [conditional.at(-1), message];
  }

  private conditionProblem(relevant: string | undefined): string | undefined {
    this.named ??= indexByName(this.groups);
    return relevant && compileFormula(relevant, 'relevant', this.named).problem;
  }
}

function checkHeadings({ columns, header }: XlsFormTable): void {
  for (const { key, heading } of columns.filter(({ known }) => !known)) {
    const suggestion = suggestColumn(heading);
    const hint = suggestion ? ` Is it meant to be "${suggestion}"?` : '';
    if (mayRestrictAccess(suggestion ?? heading) || suggestion === OPENCLINICA_COLUMNS.external)
      header.error(key, `There is no such column.${hint}`);
    else header.warn(key, `The column is not read.${hint}`);
  }
}

export function readSurvey(table: XlsFormTable, sources: SurveyContext): GroupDesign[] {
  checkHeadings(table);
  const reader = new SurveyReader(table, sources);
  reader.read();
  return reader.groups;
}
